# @package _global_
# Support vector machine.
model:
  name: svm
  _target_: bcibench.models.classic.SVM
  C: 1.0  # lower values regularise more
  kernel: linear  # or rbf, poly, sigmoid
  gamma: scale  # for kernels other than linear
  standardize: true  # z-score the features with the training trials
  class_weight: null  # balanced, or a weight per class; null leaves it to balance_classes
  search:
    C: [0.01, 0.1, 1.0, 10.0]
