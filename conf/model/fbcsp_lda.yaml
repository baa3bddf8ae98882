# @package _global_
# Filter-bank CSP, then LDA.
defaults:
  - lda
  - override /feature: fbcsp
