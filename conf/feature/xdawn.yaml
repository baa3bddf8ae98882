# @package _global_
# xDAWN covariances in the tangent space: how well a trial matches each class's mean response.
defaults:
  - override /preprocessing: erp
feature:
  name: xdawn
  _target_: bcibench.features.evoked.Xdawn
  n_filters: 4  # per class
  search:
    n_filters: [2, 4, 6]
