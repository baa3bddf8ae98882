# @package _global_
# Saha's network for imagined speech, on samples and on power spectra (chapter 5). Needs dataset.path.
defaults:
  - override /dataset: speech2020
  - override /preprocessing: speech
  - _self_
study:
  cnn1d: {variant: speech}
  psd: {band: null, segment: 1.0, taper: hann, detrend: true}  # 129 bins at 256 Hz
hydra:
  sweeper:
    params:
      model: time_cnn1d,psd_cnn1d
