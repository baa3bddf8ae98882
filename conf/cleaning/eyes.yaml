# Repair bad channels, then remove blinks and gaze by regression on EOG or frontal channels.
defaults:
  - channels
  - _self_
name: eyes
eyes: true
