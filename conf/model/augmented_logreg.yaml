# @package _global_
# Delay-embedded covariances in the tangent space, then logistic regression.
defaults:
  - logreg
  - _self_
  - override /feature: augmented
model:
  standardize: false  # the entries of a tangent vector are on one scale already
