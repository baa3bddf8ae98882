# @package _global_
# ATCNet (Altaheri et al. 2023), which benchmarks/networks.py sets against EEGNet.
defaults:
  - override /feature: time

model:
  name: atcnet
  _target_: bcibench.models.networks.custom.CustomNetwork
  module: benchmarks.atcnet.ATCNet
  training: one_cycle
  paradigm: ${paradigm.name}
