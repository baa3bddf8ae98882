# 1 Hz to about 36 Hz, in windows of 4 s.
defaults:
  - mu_beta
  - _self_
name: state
band: [1, null]
resample: 80  # Hz; this is the low-pass filter too, and it suits a recording of any rate
epoch: [0.0, 4.0]
