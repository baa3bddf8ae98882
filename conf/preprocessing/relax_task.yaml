# 1-45 Hz, from 2 s before the cue to 2.5 s after it, average reference on a large cap.
defaults:
  - mu_beta
  - _self_
name: relax_task
band: [1, 45]
epoch: [-2.0, 2.5]
clean_baseline: true
