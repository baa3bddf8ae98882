# @package _global_
# CSP in each of several bands, then the features that share most information with the class.
defaults:
  - override /preprocessing: filter_bank
feature:
  name: fbcsp
  _target_: bcibench.features.fbcsp.FBCSP
  bands: [[4, 8], [8, 12], [12, 16], [16, 20], [20, 24], [24, 28], [28, 32], [32, 36]]  # Hz
  n_components: 4  # filters per band, and per class if there are more than two
  n_features: 4  # selected in the training fold, per class if there are more than two; each brings its partner
  n_periods: 1  # equal stretches of the trial, each with covariances of its own
  n_delays: 1  # copies of the signal; more than one adds delayed ones, as in feature=augmented
  delay: 0.0125  # seconds from one copy to the next
  covariance: oas  # of each trial; or empirical
  search:
    n_features: [2, 4, 8]
