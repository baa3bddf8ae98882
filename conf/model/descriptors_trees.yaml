# @package _global_
# Each channel's spectrum and waveform, then randomised trees: the usual baseline of clinical studies.
defaults:
  - trees
  - override /feature: descriptors
