# @package _global_
# Band powers, entropy, Hjorth's parameters, line length, skewness and kurtosis of each channel.
defaults:
  - override /preprocessing: broadband

feature:
  name: descriptors
  _target_: bcibench.features.descriptors.Descriptors
  search: {}  # nothing to tune
