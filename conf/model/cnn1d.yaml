# @package _global_
# Three convolutions along time or frequency (Saha 2025).
defaults:
  - override /feature: time

model:
  name: cnn1d
  _target_: bcibench.models.networks.cnn1d.CNN1D
  mode: ${model_mode:}  # sound or published; follows feature.mode
  variant: motor  # motor, or speech, which puts batch norm before each convolution
  dropout: null  # share of outputs dropped in training; null: 0.2 (motor), 0.3 (speech)
  checkpoint: loss  # keep the epoch with the best validation loss or accuracy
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
  validation_split: ${oc.select:study.validation_split.${model.mode}.${evaluation.name},${oc.select:study.validation_split.${model.mode}.other,groups}}  # groups (sound): whole runs or people; last (published): the last trials; rotating (published, across people): the last of the person whom the seed picks
  min_updates: null  # no epoch is chosen before this many updates; null follows training and mode
  patience: null  # stop after this many epochs without a better one; 0 never stops early; null follows training and mode
  device: auto  # auto (CUDA if present), cpu, cuda, cuda:N or mps
  search: {learning_rate: [0.001, 0.003, 0.01]}  # tried by tune=
study:
  validation_split:
    published: {inter_subject: rotating, other: last}
  training:
    published: plain
  segment:
    imagery:
      sound: 0.25  # seconds. Rhythms are a few Hz wide, and more segments give a steadier spectrum
  psd:
    segment: ${oc.select:study.segment.${paradigm.name}.${feature.mode},null}
  cpsd:
    segment: ${study.psd.segment}
