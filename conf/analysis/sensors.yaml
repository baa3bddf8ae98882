# @package _global_
# A ranking of the sensors, and any method's score against their number, chosen inside the folds (Majumdar 2024).
defaults:
  - override /feature: asps

analysis:
  name: sensors
  _target_: bcibench.analysis.sensors.Sensors
  counts: [1, 2, 3, 5, 8, 16]  # numbers of sensors to score; all of them are scored too
  paradigm: ${paradigm.name}  # without ASPS, sensors are ranked by their waveform under erp, and else by band powers
