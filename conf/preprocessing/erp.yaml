# 1-20 Hz at 100 Hz, the 0.8 s after the stimulus, no new reference.
defaults:
  - mu_beta
  - _self_
name: erp
band: [1, 20]  # the high-pass does the work of a baseline
fit_band: true
resample: 100
reference: null
epoch: [0.0, 0.8]
