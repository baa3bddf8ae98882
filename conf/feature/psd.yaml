# @package _global_
# Welch power spectrum of each channel (after Saha 2025).
defaults:
  - override /preprocessing: broadband

feature:
  name: psd
  _target_: bcibench.features.psd.PSD
  mode: sound  # sound or published
  band: [4, 32]  # Hz kept, both edges included; null keeps every bin
  segment: null  # Welch segment in seconds, or epoch; null: 1 (sound), epoch (published)
  overlap: 0.5  # share of a segment that the next one repeats
  taper: null  # hann, hamming or boxcar; null: hann (sound), hamming (published)
  detrend: null  # remove each segment's mean; null: true (sound), false (published)
  pad: null  # pad segments with zeros to a power of two; null: false (sound), true (published)
  log: null  # take log10; null: true (sound), false (published)
  search: {segment: [0.25, 0.5, 1.0]}  # tried by tune=
