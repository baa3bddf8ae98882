# @package _global_
# MOABB's within-session protocol and pipelines: five shuffled, stratified folds per subject.
defaults:
  - override /preprocessing: moabb
  - override /evaluation: intra_subject
  - _self_
evaluation:
  split: shuffled
  n_folds: 5
balance_classes: false
guard_folds: false
study:
  csp: {n_components: 6, covariance: oas, normalize: false, shrinkage: 0.0, select: distance, variance: log}
  lda: {shrinkage: 0.0}
  svm: {standardize: false}
  logreg: {standardize: false}
