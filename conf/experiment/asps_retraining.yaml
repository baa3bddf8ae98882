# @package _global_
# ASPS's feed-forward network trained 25 times, for the mean and the maximum that Majumdar reports.
defaults:
  - override /model: asps_ffnn

hydra:
  sweeper:
    params:
      seed: range(25)
