# @package _global_
# xDAWN covariances in the tangent space, then logistic regression.
defaults:
  - logreg
  - _self_
  - override /feature: xdawn
model:
  standardize: false  # the entries of a tangent vector are on one scale already
