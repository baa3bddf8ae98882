# @package _global_
# The frequency with the highest canonical correlation, or rest if none is high.
defaults:
  - override /feature: cca
model:
  name: cca
  _target_: bcibench.models.vote.Vote
  search: {}
