# @package _global_
# Fuzzy selection against r² and two controls, under synthetic artefacts: 12 runs (Sultana 2023).
defaults:
  - override /model: fuzzy_lda
  - override /evaluation: chronological

study:
  chronological: {history: 1}  # the thesis trains on the previous run alone
hydra:
  sweeper:
    params:
      feature.noise_level: 0.0,0.2,0.5
      feature.selector: fuzzy,r2,masked_r2,prior_only
