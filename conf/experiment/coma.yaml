# @package _global_
# One outcome per person from their first 72 hours of EEG, as after cardiac arrest (Saha 2025).
defaults:
  - override /paradigm: state
  - override /preprocessing: hourly
  - override /evaluation: inter_subject
  - override /dataset: files
  - override /feature: statistics
  - override /model: bilstm
  - _self_
study:
  bilstm: {n_hours: 72}
