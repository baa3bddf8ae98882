# Simulated SSVEP at three frequencies, and rest.
defaults:
  - override /paradigm@_global_.paradigm: ssvep
name: ssvep
_target_: bcibench.datasets.simulated_visual.SimulatedFlicker
subjects: null  # such as [1,2]; null is all
heads: null  # the heads to keep, such as [0]; null is all
n_subjects: 4  # how many to simulate
group_size: 1  # heads that watch the same screen
n_runs: 3  # per subject
trials_per_run: 24  # each 1 s of pause, then 3 s of flicker or rest
classes: [9, 13, 17, rest]  # a number is a frequency in Hz
amplitude: 3.0  # of the response, in microvolts; 0 leaves no class effect
phase_locked: true  # the flicker starts in the same phase in every trial, as TRCA needs
seed: ${seed}  # fix it to vary the model's seed on the same data
