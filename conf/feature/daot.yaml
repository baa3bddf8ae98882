# @package _global_
# Diffusion adaptation towards Bessel targets, with Granger causality (after Falcon-Caro 2025).
defaults:
  - override /preprocessing: unreferenced

feature:
  name: daot
  _target_: bcibench.features.daot.DAOT
  mode: sound  # every target for every trial; published picks one by the true label and needs allow_leak=true
  sensors: null  # channel names, all (published), or auto (sound): 11 motor channels if all are there, else all
  band: null  # Hz that the filters see, [8, 30] sound; or none (published). Connectivity sees the trial as it comes
  adapt: true  # false skips the filters, leaving the connectivity (vectors) or the signal (images)
  n_targets: 4  # Bessel functions, of order 1 upwards
  class_targets: null  # published only: each class's order, by sorted class name; null spreads them evenly
  orthogonalize: false  # make the targets orthogonal, which Bessel functions on this grid are not
  n_taps: 7  # length of each channel's filter
  strategy: atc  # atc (adapt, then combine) or cta (combine, then adapt)
  step_size: 0.1  # of the LMS update
  normalized: null  # divide the step by the energy in the filter; true sound, false published
  rule: gc  # how neighbours are weighted: gc (by connectivity), uniform, or none (no cooperation)
  self_weight: null  # a channel's weight for itself under gc; 0.5 sound, 0 published
  graph: neighbours  # or full, which needs no electrode positions
  radius: 0.78  # of a neighbourhood, on the unit sphere; one step of the 10-20 system is 0.77
  connectivity: granger  # or spectral_granger, dtf, pdc, each averaged over 8-20 Hz
  order: null  # of the autoregressive model; 3 sound, aic (at most 20) published
  include_connectivity: true  # append the connectivity of each pair of channels to vectors
  as_image: false  # give the filters' outputs, for cnn2d, and not their summary
  search:
    step_size: [0.03, 0.1, 0.3]
