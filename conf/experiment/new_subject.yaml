# @package _global_
# Cross-subject decoding with no calibration: recentred tangent vectors of two bands and two periods.
defaults:
  - override /preprocessing: new_subject
  - override /alignment: riemann_per_run
  - override /evaluation: inter_subject
  - override /model: tangent_logreg
  - _self_
study:
  tangent: {reference: identity, split_hz: [14], split_seconds: [1], mirror: true}
  logreg: {standardize: false, C: 0.01}
