# @package _global_
# xDAWN covariances in the tangent space: how well a trial matches each class's mean response.
defaults:
  - override /preprocessing: erp
feature:
  name: xdawn
  _target_: bcibench.features.evoked.Xdawn
  n_filters: 4  # per class
  rate: 100  # Hz; faster signals are averaged down to about this
  mean: riemann  # where the tangent space is taken; or euclidean, which is quicker
  search:
    n_filters: [2, 4, 6]
