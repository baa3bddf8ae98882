# Everything above 3 Hz but the mains, which keeps the harmonics; 0.5-3 s, no new reference.
defaults:
  - mu_beta
  - _self_
name: ssvep
band: [3, null]
notch: [50, 60]  # hum would pass for a harmonic of 10, 12, 15 or 20 Hz
reference: null
