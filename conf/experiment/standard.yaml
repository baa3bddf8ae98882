# @package _global_
# The paradigm's standard pipelines, the published methods that apply, and model=auto, ranked.
optional_features: [hypercsp, asps, fuzzy, daot]  # skipped with a note where the data does not suit them
study:
  standard:
    imagery: csp_lda,fbcsp_lda,mdm,tangent_logreg,filterbank_logreg,augmented_logreg,psd_svm,hypercsp_svm,asps_ffnn,fuzzy_lda,daot,auto
    erp: waveform_lda,xdawn_logreg,hypercsp_svm,auto
    ssvep: cca,fbcca,trca,flicker_logreg,psd_svm,hypercsp_svm,auto
    state: csp_lda,mdm,tangent_logreg,filterbank_logreg,psd_svm,descriptors_trees,hypercsp_svm,auto
hydra:
  sweeper:
    params:
      model: ${study.standard.${paradigm.name}}
