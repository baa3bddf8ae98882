# @package _global_
# EEGNet, a compact convolutional baseline (Lawhern et al. 2018).
defaults:
  - override /feature: time

model:
  name: eegnet
  _target_: bcibench.models.networks.baselines.EEGNet
  n_temporal: 8  # temporal filters (F1)
  depth: 2  # spatial filters for each temporal one (D)
  kernel: 0.5  # length of a temporal filter in seconds
  dropout: null  # share of outputs dropped in training; null: 0.25 (one_cycle), 0.5 (plain)
  training: one_cycle  # a fixed number of updates on all trials, augmented; or plain: early stopping
  learning_rate: null  # step size of the optimiser, at its peak; null follows training
  weight_decay: null  # how strongly weights are pulled towards 0; null follows training
  batch_size: null  # most trials in one update; null follows training
  updates: null  # length of training, or auto: about 400, or what max_epochs gives; null follows training
  max_epochs: null  # most passes over the training trials; null follows training
  augment: null  # some of [mirror,stitch,shift,sign], or auto: those that suit the study; null follows training
  paradigm: ${oc.select:paradigm.name,imagery}  # what augment=auto goes by
  label_smoothing: null  # share of each label that is spread over all classes; null follows training
  class_weight: null  # balanced, or a weight by class; null leaves it to balance_classes
  validation: null  # share of the trials set aside to choose the epoch, or auto: 0.2 if the next two need it; null follows training
  min_updates: null  # no epoch is chosen before this many updates; null follows training
  patience: null  # stop after this many epochs without a better one; 0 never stops early; null follows training
  device: auto  # auto (CUDA if present), cpu, cuda, cuda:N or mps
  search: {dropout: [0.25, 0.5]}  # tried by tune=
