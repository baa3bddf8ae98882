# @package _global_
# The comparison of Falcon-Caro et al. (2024) in sound mode, where hypercsp is correlated component analysis. Needs pairs.
# feature.mode=published runs their own algorithm, against CSP of one head with the same preprocessing.
dataset:
  heads: ${oc.select:study.heads.${feature.name}_${oc.select:feature.mode,sound},null}
study:
  heads: {csp_published: [0]}
  preprocessing: {csp_published: hypercsp_baseline}
hydra:
  sweeper:
    params:
      feature: hypercsp,csp
      model: svm,lda,knn
