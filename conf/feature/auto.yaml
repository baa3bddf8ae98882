# @package _global_
# The weighted votes of the paradigm's fast pipelines, for model=auto.
defaults:
  - override /preprocessing: filter_bank
feature:
  name: auto
  _target_: bcibench.features.committee.Committee
  paradigm: ${paradigm.name}  # decides which pipelines vote
  revision: 2  # 1 is the earlier recipe, in which states had only linear members
  search: {}
