# @package _global_
# A stacked ensemble of the paradigm's fast pipelines, weighed inside each training fold. It needs no settings.
defaults:
  - override /feature: auto
model:
  name: auto
  _target_: bcibench.models.vote.Vote
  search: {}
