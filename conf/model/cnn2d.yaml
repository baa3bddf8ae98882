# @package _global_
# Two convolutions over an ASPS matrix (Majumdar 2024) or DAOT outputs (Falcon-Caro 2025).
defaults:
  - override /feature: asps

model:
  name: cnn2d
  _target_: bcibench.models.networks.cnn2d.CNN2D
  mode: ${model_mode:}  # sound or published; follows feature.mode
  architecture: asps  # asps or daot
  n_layers: 2  # convolutions, for architecture=daot
  n_filters: 8  # in each of them
  training: ${oc.select:study.training.${model.mode},one_cycle}  # one_cycle (sound) or plain (published)
  learning_rate: null  # step size of the optimiser, at its peak; null follows training and mode
  weight_decay: null  # how strongly weights are pulled towards 0; null follows training and mode
  batch_size: null  # most trials in one update; null follows training and mode
  updates: null  # length of training, or auto: about 400, or what max_epochs gives; null follows training and mode
  max_epochs: null  # most passes over the training trials; null follows training and mode
  augment: null  # some of [mirror,stitch,shift,sign], or auto: those that suit the study; null follows training and mode
  paradigm: ${oc.select:paradigm.name,imagery}  # what augment=auto goes by
  label_smoothing: null  # share of each label that is spread over all classes; null follows training and mode
  class_weight: null  # balanced, or a weight by class; null leaves it to balance_classes
  validation: null  # share of the trials set aside to choose the epoch, or auto: 0.2 if the next two need it; null follows training and mode
  min_updates: null  # no epoch is chosen before this many updates; null follows training and mode
  patience: null  # stop after this many epochs without a better one; 0 never stops early; null follows training and mode
  device: auto  # auto (CUDA if present), cpu, cuda, cuda:N or mps
  search: {learning_rate: [0.001, 0.003, 0.01]}  # tried by tune=
study:
  training:
    published: plain
