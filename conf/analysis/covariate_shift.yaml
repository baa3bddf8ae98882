# @package _global_
# How far test features lie from training ones, within and between subjects, against accuracy (Saha 2025).
analysis:
  name: covariate_shift
  _target_: bcibench.analysis.covariate_shift.CovariateShift
  estimator: gaussian  # or histogram, the thesis's discrete sum, whose size depends on n_bins
  n_bins: 10  # per axis of the histogram
  n_dimensions: 2  # principal components of the training features in which the distance is taken
study:
  csp:
    pca: ${analysis.n_dimensions}  # so that the classifier sees the features whose shift is measured
