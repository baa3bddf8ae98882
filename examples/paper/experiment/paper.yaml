# @package _global_
# Our feature and our network against two standard pipelines, on three data sets and with three seeds.
hydra:
  sweeper:
    params:
      dataset: clear,faint,noisy
      model: powernet,hjorth_lda,csp_lda,tangent_logreg
      seed: 0,1,2
