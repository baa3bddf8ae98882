# @package _global_
# The covariance of the channels and of delayed copies of them, in the tangent space.
defaults:
  - override /preprocessing: filter_bank
feature:
  name: augmented
  _target_: bcibench.features.filter_bank.BankTangent
  bands: [[6, 32]]  # Hz; null leaves the trial as it is
  n_delays: auto  # copies of the signal; auto is from 2 to 10, for about 64 signals in all
  delay: 0.0125  # seconds from one copy to the next
  n_components: 32  # reduce to the directions in which the training classes differ most; null keeps all
  n_periods: 1  # equal stretches of the trial, each with covariances of its own
  covariance: oas  # of each trial; or empirical
  mean: riemann  # where the tangent space is taken; or euclidean, which is quicker
  search:
    delay: [0.0125, 0.025]
