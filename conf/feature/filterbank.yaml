# @package _global_
# A covariance for each of several bands, each in its own tangent space.
defaults:
  - override /preprocessing: filter_bank
feature:
  name: filterbank
  _target_: bcibench.features.filter_bank.BankTangent
  bands: ${paradigm.name}  # that paradigm's usual bands; or pairs in Hz, such as [[8,13],[13,30]]
  n_periods: 1  # equal stretches of the trial, each with covariances of its own
  n_components: 8  # reduce each band to the directions in which the training classes differ most; null keeps all
  n_delays: 1  # copies of the signal; more than one adds delayed ones, as in feature=augmented
  delay: 0.0125  # seconds from one copy to the next
  covariance: oas  # of each trial; or empirical
  mean: riemann  # where the tangent space is taken; or euclidean, which is quicker
  search:
    n_components: [4, 8, 16]
