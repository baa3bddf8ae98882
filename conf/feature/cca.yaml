# @package _global_
# Canonical correlation with sines at each class's frequency.
defaults:
  - override /preprocessing: ssvep
feature:
  name: cca
  _target_: bcibench.features.ssvep.CCA
  n_bands: 1  # more make it feature=fbcca
  n_harmonics: 3  # multiples of each frequency, itself being the first
  n_sensors: 12  # of more channels than this, those nearest Oz are used if their names tell; null uses all
  search:
    n_harmonics: [1, 2, 3]
