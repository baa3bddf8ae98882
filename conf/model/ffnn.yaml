# @package _global_
# Feed-forward network with one or two tanh layers (Majumdar 2024).
model:
  name: ffnn
  _target_: bcibench.models.ffnn.FFNN
  mode: ${model_mode:}  # sound or published; follows feature.mode
  shape: i  # hidden layers in terms of a size i: i, i_i, i_2i, 2i_i or 2i_2i
  hidden: null  # the size i, or inputs (one per feature, at most 200); null: 20 (sound), inputs (published)
  alpha: null  # L2 penalty; null: 1 (sound), 0 (published)
  max_iter: null  # most steps of the optimiser; null: 200 (sound), 1000 (published)
  class_weight: null  # balanced, or a weight by class; null leaves it to balance_classes
  search: {hidden: [5, 20, 50], alpha: [0.1, 1.0, 10.0]}  # tried by tune=
