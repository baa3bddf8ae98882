# @package _global_
# The samples of each channel, averaged in short stretches.
defaults:
  - override /preprocessing: erp
feature:
  name: waveform
  _target_: bcibench.features.evoked.Waveform
  rate: 32  # about how many stretches make a second; null keeps every sample
  search:
    rate: [16, 32]
