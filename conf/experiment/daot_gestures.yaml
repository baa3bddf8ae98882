# @package _global_
# DAOT against EEGNet and SCCNet on whole gestures: each quarter is scored alone, and the four scores are averaged.
defaults:
  - daot_baselines
  - _self_

preprocessing:
  epoch: [0.0, 3.0]  # the whole movement
  window: 0.75  # seconds in one part
