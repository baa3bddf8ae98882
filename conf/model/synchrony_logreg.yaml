# @package _global_
# Synchrony between heads, then logistic regression.
defaults:
  - logreg
  - override /feature: synchrony
