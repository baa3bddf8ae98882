# @package _global_
# The comparison of Falcon-Caro et al. (2024) in sound mode, where hypercsp is correlated component analysis. Needs pairs.
# feature.mode=published runs their own algorithm.
hydra:
  sweeper:
    params:
      feature: hypercsp,csp
      model: svm,lda,knn
