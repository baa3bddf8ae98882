# @package _global_
# A network of spatial filters and their log power.
defaults:
  - override /feature: time

model:
  name: PowerNet
  _target_: bcibench.models.networks.custom.CustomNetwork
  module: my_methods.PowerNet
  arguments: {width: 8}
  training: one_cycle
  updates: 100
  paradigm: ${paradigm.name}
