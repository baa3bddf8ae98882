# @package _global_
# How well one head follows another, by diffusion adaptation, and attention over time (Falcon-Caro 2025).
defaults:
  - override /preprocessing: following

analysis:
  name: following
  _target_: bcibench.analysis.following.Following
  leader: 0  # the head whose signal is the target, counted from 0 among those kept
  follower: 1  # the head whose signal is filtered towards it
  rules: [gc, uniform, multitask, none]  # how nodes share their taps; the first gives the attention score
  sensors: auto  # names, all, or auto: 11 motor channels if all are there and hypercsp is null, else all
  hypercsp: null  # follow this many hyperCSP components instead of channels
  calibration: 0.3  # the first share of each pair's windows; it fits the weights and is not scored
  step_size: 0.01  # of the normalised LMS; a large one fits an unrelated leader too
  n_taps: 7  # per node
  self_weight: 0.5  # the share of its own taps that a node keeps under gc
  pull: 1.0  # towards the neighbours' taps under multitask
  radius: 0.78  # of a neighbourhood, on the unit sphere; null links all nodes
  connectivity: granger  # or spectral_granger, dtf, pdc, each averaged over 8-20 Hz
  order: 3  # of the autoregressive model; or aic (at most 20)
