# @package _global_
# The weighted votes of the paradigm's fast pipelines, for model=auto.
defaults:
  - override /preprocessing: filter_bank
feature:
  name: auto
  _target_: bcibench.features.committee.Committee
  paradigm: ${paradigm.name}  # decides which pipelines vote
  revision: 3  # earlier recipes: 2 has no synchrony or joint xDAWN for several heads, and 1 only linear members for states
  search: {}
