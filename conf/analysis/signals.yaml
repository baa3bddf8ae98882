# @package _global_
# The study before any decoding: channel quality, spectra, and each class's response, on one page.
analysis:
  name: signals
  _target_: bcibench.analysis.signals.Signals
  paradigm: ${paradigm.name}  # decides between ERD/ERS maps, evoked waveforms and SSVEP peaks
  channels: null  # those drawn one by one, such as [C3,C4]; null is up to three that suit the paradigm
  max_people: 24  # who get a figure of their own; the overall figures always hold everyone
