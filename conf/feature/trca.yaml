# @package _global_
# Ensemble TRCA: correlation with each class's mean response, for phase-locked SSVEP.
defaults:
  - override /preprocessing: ssvep
feature:
  name: trca
  _target_: bcibench.features.ssvep.TRCA
  n_bands: 3  # each starts one harmonic higher, and ends at 90 Hz
  n_sensors: 12  # of more channels than this, those nearest Oz are used if their names tell; null uses all
  search:
    n_bands: [1, 3, 5]
