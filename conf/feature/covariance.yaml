# @package _global_
# Each trial's covariance matrix as it is, for model=mdm.
feature:
  name: covariance
  _target_: bcibench.features.filter_bank.Covariances
  covariance: oas  # or empirical
  bands: null  # such as [[8,13],[13,30]]: a matrix for each band
  search: {}
