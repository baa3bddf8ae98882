# @package _global_
# The waveform, then shrinkage LDA.
defaults:
  - lda
  - override /feature: waveform
