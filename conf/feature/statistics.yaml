# @package _global_
# Range, skewness, kurtosis and four band powers of each channel (Saha 2025).
defaults:
  - override /preprocessing: broadband

feature:
  name: statistics
  _target_: bcibench.features.window_statistics.WindowStatistics
  mode: sound  # sound takes logarithms; or published
  search: {}  # nothing to tune
