# @package _global_
# Sound variants of the five pipelines of Saha (2025), under three evaluations. Needs two subjects.
# feature.mode=published runs his own, but evaluation=pairwise fits once on a person's trials, where he takes 25 splits.
hydra:
  sweeper:
    params:
      model: csp_lda,csp_pca_lda,time_cnn1d,psd_cnn1d,cpsd_cnn1d
      evaluation: intra_subject,pairwise,inter_subject
