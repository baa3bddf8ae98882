# @package _global_
# xDAWN covariances with the channels of all heads joined, so that one filter can span several people.
defaults:
  - xdawn
  - _self_
feature:
  name: joint_xdawn
  _target_: bcibench.features.evoked.JointXdawn
