# @package _global_
# Synchrony between the channels of two or more heads, by band.
defaults:
  - override /preprocessing: broadband
feature:
  name: synchrony
  _target_: bcibench.features.synchrony.Synchrony
  bands: [[4, 8], [8, 13], [13, 30]]  # Hz; keep them inside preprocessing.band
  measures: [plv, coherence, imaginary_coherence, envelope]  # plv is the phase-locking value, envelope the amplitudes' correlation
  links: all  # every channel with every channel of the other head; or same: only with its namesake
  n_links: 10  # keep those that follow the class best in each training fold; null keeps all
  search:
    n_links: [10, 30, 100]
