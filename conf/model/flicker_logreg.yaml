# @package _global_
# A tangent space per SSVEP frequency, then logistic regression.
defaults:
  - logreg
  - _self_
  - override /feature: flicker
model:
  standardize: false  # the entries of a tangent vector are on one scale already
