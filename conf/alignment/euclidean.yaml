# Whiten each person's trials with their mean covariance; uses no labels.
name: euclidean
_target_: bcibench.preprocessing.alignment.Alignment
mean: euclidean
per: subject  # or session, run: each gets a reference of its own
reference: all  # all its trials; first: a first block, which is then not scored; past: earlier trials only
n_calibration: 10  # trials in that first block
skip_first: true  # with reference=past, do not train on a person's first trial, which has no past
