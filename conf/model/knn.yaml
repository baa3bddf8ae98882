# @package _global_
# k nearest neighbours.
model:
  name: knn
  _target_: bcibench.models.classic.KNN
  n_neighbors: 3  # how many vote
  standardize: true  # z-score the features with the training trials
  search:
    n_neighbors: [1, 3, 5, 9]
