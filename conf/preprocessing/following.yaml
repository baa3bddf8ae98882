# 8-20 Hz filtered forward only, 0.5-3 s after the cue, average reference on a large cap.
defaults:
  - mu_beta
  - _self_
name: following
band: [8, 20]
causal: true
