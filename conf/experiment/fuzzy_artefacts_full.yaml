# @package _global_
# The thesis's whole grid of feature counts and artefact levels, for fuzzy and r²: 154 runs.
defaults:
  - override /model: fuzzy_lda
  - override /evaluation: chronological

study:
  chronological: {history: 1}  # the thesis trains on the previous run alone
hydra:
  sweeper:
    params:
      feature.noise_level: 0.0,0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,1.0
      feature.n_features: 2,5,10,14,20,30,50
      feature.selector: fuzzy,r2
