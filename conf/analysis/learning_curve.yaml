# @package _global_
# Any method's score against the number of training trials.
analysis:
  name: learning_curve
  _target_: bcibench.analysis.learning_curve.LearningCurve
  sizes: null  # numbers of training trials, such as [10,20,40]; null halves them up to five times. All are scored too
  repeats: 3  # random draws of the trials, whose scores are averaged
