# @package _global_
# The frequency with the highest filter-bank CCA score, or rest if none is high.
defaults:
  - override /feature: fbcca
model:
  name: fbcca
  _target_: bcibench.models.vote.Vote
  search: {}
