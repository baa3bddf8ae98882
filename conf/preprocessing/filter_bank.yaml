# 4 Hz to about 36 Hz, from 0.5 s after the cue to 3 s, or to 4 s where the trials last so long.
defaults:
  - mu_beta
  - _self_
name: filter_bank
band: [4, null]
resample: 80  # Hz; this is the low-pass filter too, and it suits a recording of any rate
extend_to: 4.0
