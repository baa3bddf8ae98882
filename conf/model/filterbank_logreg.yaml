# @package _global_
# Filter-bank tangent space, then logistic regression.
defaults:
  - logreg
  - _self_
  - override /feature: filterbank
model:
  standardize: false  # the entries of a tangent vector are on one scale already
