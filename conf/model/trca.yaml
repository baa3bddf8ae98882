# @package _global_
# The frequency whose mean response a trial matches best, or rest if it matches none.
defaults:
  - override /feature: trca
model:
  name: trca
  _target_: bcibench.models.vote.Vote
  search: {}
