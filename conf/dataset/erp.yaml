# A simulated oddball task: one stimulus in five is a target and evokes a P300.
defaults:
  - override /paradigm@_global_.paradigm: erp
name: erp
_target_: bcibench.datasets.simulated_visual.SimulatedOddball
subjects: null  # such as [1,2]; null is all
heads: null  # the heads to keep, such as [0]; null is all
n_subjects: 4  # how many to simulate
group_size: 1  # heads that watch the same screen
n_runs: 3  # per subject
trials_per_run: 150  # stimuli, 0.3 s apart
amplitude: 14.0  # of the P300, in microvolts; 0 leaves no class effect
seed: ${seed}  # fix it to vary the model's seed on the same data
