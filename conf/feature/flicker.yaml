# @package _global_
# A tangent vector for a narrow band around each class's frequency and its harmonics.
defaults:
  - override /preprocessing: ssvep
feature:
  name: flicker
  _target_: bcibench.features.ssvep.FlickerTangent
  width: 2.0  # of each band, in Hz
  n_harmonics: 2  # multiples of each frequency, itself being the first
  n_sensors: 12  # of more channels than this, those nearest Oz are used if their names tell; null uses all
  n_components: null  # reduce each band to the directions in which the training classes differ most; null keeps all
  covariance: oas  # of each trial; or empirical
  mean: riemann  # where the tangent space is taken; or euclidean, which is quicker
  search:
    width: [1.0, 2.0]
