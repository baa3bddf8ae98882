# 1-40 Hz, in windows of 4 s.
defaults:
  - mu_beta
  - _self_
name: state
band: [1, 40]
epoch: [0.0, 4.0]
