# @package _global_
# Saha's three networks with his 28 learning rates and batch sizes, chosen inside the folds. Takes days on a CPU.
defaults:
  - override /tune: grid
  - _self_
tune:
  metric: log_loss
  space:
    model.learning_rate: [1.0e-5, 3.0e-5, 5.0e-5, 7.0e-5, 9.0e-5, 1.1e-4, 1.3e-4]
    model.batch_size: ${oc.select:study.batch_sizes.${evaluation.name},${study.batch_sizes.intra_subject}}
study:
  batch_sizes:
    intra_subject: [7, 14, 28, 56]
    inter_subject: [35, 70, 140, 280]
hydra:
  sweeper:
    params:
      model: time_cnn1d,psd_cnn1d,cpsd_cnn1d
      evaluation: intra_subject,pairwise,inter_subject
      feature.mode: published
