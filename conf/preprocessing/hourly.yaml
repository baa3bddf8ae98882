# The most typical minute of each hour, in windows of 5 s: 12 bipolar channels, 0.5-32 Hz at 100 Hz.
defaults:
  - mu_beta
  - _self_
name: hourly
band: [0.5, 32]
resample: 100
reference: null
bipolar: [F3-C3, C3-P3, Fz-Cz, Cz-Pz, F4-C4, C4-P4, Fz-F3, Fz-F4, Cz-C3, Cz-C4, Pz-P3, Pz-P4]
epoch: [0.0, 5.0]
typical_minute: true
