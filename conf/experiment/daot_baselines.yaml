# @package _global_
# DAOT against EEGNet and SCCNet on the data set's own classes (Falcon-Caro 2025).
study:
  preprocessing: {time_published: daot_published}  # as published, the rivals get DAOT's band
hydra:
  sweeper:
    params:
      model: daot,daot_cnn2d,eegnet,sccnet
