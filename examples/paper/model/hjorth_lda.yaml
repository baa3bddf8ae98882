# @package _global_
# Hjorth's parameters, then LDA.
defaults:
  - lda
  - override /feature: hjorth
