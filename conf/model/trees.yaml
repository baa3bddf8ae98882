# @package _global_
# Extremely randomised trees, a close relative of the random forest.
model:
  name: trees
  _target_: bcibench.models.trees.ExtraTrees
  n_trees: 200  # more give steadier scores, and take longer
  class_weight: null  # balanced, or a weight per class; null leaves it to balance_classes
  search: {}  # nothing to tune
