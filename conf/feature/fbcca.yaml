# @package _global_
# Filter-bank CCA: the same in bands that each start one harmonic higher.
defaults:
  - override /preprocessing: ssvep
feature:
  name: fbcca
  _target_: bcibench.features.ssvep.CCA
  n_bands: 3  # each ends at 90 Hz
  n_harmonics: 3  # multiples of each frequency, itself being the first
  n_sensors: 12  # of more channels than this, those nearest Oz are used if their names tell; null uses all
  search:
    n_bands: [2, 3, 5]
