# 1-40 Hz, 0.5-3 s after the cue, average reference on a large cap.
defaults:
  - mu_beta
  - _self_
name: broadband
band: [1, 40]
