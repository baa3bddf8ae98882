# @package _global_
# Each trial's covariance matrix as it is, for model=mdm.
feature:
  name: covariance
  _target_: bcibench.features.filter_bank.Covariances
  covariance: oas  # or empirical
  bands: null  # such as [[8,13],[13,30]]: a matrix for each band
  n_periods: 1  # equal stretches of the trial, each with covariances of its own
  n_delays: 1  # copies of the signal; more than one adds delayed ones, as in feature=augmented
  delay: 0.0125  # seconds from one copy to the next
  search:
    n_periods: [1, 2]
