# @package _global_
# Pseudo-online evaluation: train on earlier recordings, replay later ones, and score the commands by threshold.
defaults:
  - override /evaluation: chronological
analysis:
  name: online
  _target_: bcibench.analysis.online.Online
  thresholds: [0, 0.55, 0.6, 0.7, 0.8, 0.9, 0.95]  # the evidence that a decision needs; 0 decides at once
  step: 0.25  # seconds between windows
  smoothing: 0.8  # share of the evidence that carries over to the next window
  timeout: null  # seconds after a cue in which its decision must come; null is as in `bcibench live`
  paradigm: ${paradigm.name}
preprocessing:
  causal: true
