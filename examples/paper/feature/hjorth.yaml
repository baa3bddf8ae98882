# @package _global_
# Hjorth's parameters of each channel.
feature:
  name: Hjorth  # as the report prints it
  _target_: my_methods.Hjorth
