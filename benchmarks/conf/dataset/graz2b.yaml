# BCI Competition IV 2b, as MAT files of cut trials.
defaults:
  - files
  - _self_
name: graz2b
pattern: B0{subject}0{session}*.mat
events: {1: left, 2: right}
sfreq: 250
channel_names: [C3, Cz, C4]
