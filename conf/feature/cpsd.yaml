# @package _global_
# Cross-power spectrum of each pair of channels (after Saha 2025).
defaults:
  - override /preprocessing: broadband

feature:
  name: cpsd
  _target_: bcibench.features.cpsd.CPSD
  mode: sound  # sound or published
  band: [4, 32]  # Hz kept, both edges included; null keeps every bin
  segment: null  # Welch segment in seconds, or epoch; null: 1 (sound), epoch (published)
  overlap: 0.5  # share of a segment that the next one repeats
  taper: null  # hann, hamming or boxcar; null: hann (sound), hamming (published)
  detrend: null  # remove each segment's mean; null: true (sound), false (published)
  pad: null  # pad segments with zeros to a power of two; null: false (sound), true (published)
  log: null  # take log10; null: true (sound), false (published)
  pairs: null  # upper (each pair once) or all (both orders); null: upper (sound), all (published)
  parts: magnitude  # magnitude, or real_imag, which keeps the phase and takes no logarithm
  search: {segment: [0.5, 1.0]}  # tried by tune=
