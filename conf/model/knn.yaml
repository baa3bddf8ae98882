# @package _global_
# k nearest neighbours.
model:
  name: knn
  _target_: bcibench.models.classic.KNN
  n_neighbors: 3  # how many vote
  standardize: true  # z-score the features with the training trials
  class_weight: null  # balanced, or a weight per class; null leaves it to balance_classes
  search:
    n_neighbors: [1, 3, 5, 9]
