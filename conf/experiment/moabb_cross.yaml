# @package _global_
# MOABB's cross-subject protocol and pipelines: leave one subject out.
defaults:
  - override /preprocessing: moabb
  - override /evaluation: inter_subject
  - _self_
balance_classes: false
guard_folds: false
study:
  csp: {n_components: 6, covariance: oas, normalize: false, shrinkage: 0.0, select: distance, variance: log}
  lda: {shrinkage: 0.0}
  svm: {standardize: false}
  logreg: {standardize: false}
