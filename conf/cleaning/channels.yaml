# Find the flat, railed and noisy channels of each recording, and interpolate them.
name: channels
_target_: bcibench.preprocessing.cleaning.Cleaning
eyes: false
