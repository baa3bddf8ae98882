# @package _global_
# Imagined speech, 2020 International BCI Competition Track 3: 15 people, five words.
defaults:
  - override /preprocessing: speech
  - override /evaluation: holdout
dataset:
  name: speech2020
  _target_: bcibench.datasets.speech2020.Speech2020
  path: null  # the folder from https://osf.io/pq7vb/ with Training set, Validation set and Test set
  subjects: null  # such as [1,2,3]; null is all
  heads: null
study:
  preprocessing: {time: speech, psd: speech, cpsd: speech}  # their own are made for motor imagery
