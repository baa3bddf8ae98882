# @package _global_
# A bidirectional LSTM over each person's windows in order, for one class per person (Saha 2025).
defaults:
  - override /feature: statistics

model:
  name: bilstm
  _target_: bcibench.models.networks.bilstm.BiLSTM
  mode: ${model_mode:}  # sound or published; follows feature.mode
  units: null  # the size of each layer; null: [32] (sound), [128,64,32] (published)
  dropout: null  # share of each layer's outputs dropped in training; null: 0.5 (sound), 0.2 (published)
  n_hours: null  # how many hours are read, with preprocessing.typical_minute; null is all
  training: ${oc.select:study.training.${model.mode},one_cycle}  # one_cycle (sound) or plain (published)
  learning_rate: null  # step size of the optimiser, at its peak; null follows training and mode
  weight_decay: null  # how strongly weights are pulled towards 0; null follows training and mode
  batch_size: null  # most trials in one update; null follows training and mode
  updates: null  # length of training, or auto: about 400, or what max_epochs gives; null follows training and mode
  max_epochs: null  # most passes over the training trials; null follows training and mode
  augment: null  # no augmentation suits it
  paradigm: ${oc.select:paradigm.name,imagery}  # what augment=auto goes by
  label_smoothing: null  # share of each label that is spread over all classes; null follows training and mode
  class_weight: null  # balanced, or a weight by class; null leaves it to balance_classes
  validation: null  # share of the trials set aside to choose the epoch, or auto: 0.2 if the next two need it; null follows training and mode
  min_updates: null  # no epoch is chosen before this many updates; null follows training and mode
  patience: null  # stop after this many epochs without a better one; 0 never stops early; null follows training and mode
  device: auto  # auto (CUDA if present), cpu, cuda, cuda:N or mps
  search: {weight_decay: [0.05, 1.0]}  # tried by tune=
study:
  training:
    published: plain
