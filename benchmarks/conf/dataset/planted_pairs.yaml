# The simulator's shared rhythm in the real EEG of 6 pairs of strangers.
defaults:
  - hyper
  - _self_
name: planted_pairs
_target_: benchmarks.planted_pairs.PlantedPairs
path: data/eegmmidb
strength: 1.0
n_subjects: 6
n_sessions: 1
n_runs: 3
private_amplitude: 0.0
