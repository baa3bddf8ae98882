# @package _global_
# DAOT against EEGNet and SCCNet on sub-gestures: which quarter of a movement is this?
preprocessing:
  epoch: [0.0, 3.0]  # the whole movement
  phases: 4  # the classes are the positions of these pieces

study:
  preprocessing: {time_published: daot_published}  # as published, the rivals get DAOT's band
hydra:
  sweeper:
    params:
      model: daot,daot_cnn2d,eegnet,sccnet
