# @package _global_
# Minimum distance to the mean: the class whose Riemannian mean covariance is nearest.
defaults:
  - override /feature: covariance
model:
  name: mdm
  _target_: bcibench.models.mdm.MDM
  search: {}
