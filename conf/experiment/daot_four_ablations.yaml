# @package _global_
# DAOT's network on sub-gestures, beside the four ablations of Falcon-Caro's table 5.2: 5 runs.
defaults:
  - override /model: daot_cnn2d
  - _self_

preprocessing:
  epoch: [0.0, 3.0]  # the whole movement
  phases: 4  # the classes are the positions of these pieces
study:
  ablation: none
  ablations:
    no_diffusion: {adapt: false}
    equal_weights: {rule: uniform}
    one_layer: {n_layers: 1}
    two_filters: {n_filters: 2}
  daot:
    adapt: ${oc.select:study.ablations.${study.ablation}.adapt,true}
    rule: ${oc.select:study.ablations.${study.ablation}.rule,gc}
  cnn2d:
    n_layers: ${oc.select:study.ablations.${study.ablation}.n_layers,2}
    n_filters: ${oc.select:study.ablations.${study.ablation}.n_filters,8}

hydra:
  sweeper:
    params:
      study.ablation: none,no_diffusion,equal_weights,one_layer,two_filters
