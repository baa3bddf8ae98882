# Everything above 3 Hz, which keeps the harmonics; 0.5-3 s after the cue, no new reference.
defaults:
  - mu_beta
  - _self_
name: ssvep
band: [3, null]
reference: null
