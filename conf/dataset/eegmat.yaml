# PhysioNet mental arithmetic against rest: 36 people, 19 channels; scored cross-subject.
defaults:
  - override /evaluation@_global_.evaluation: inter_subject
name: eegmat
_target_: bcibench.datasets.eegmat.Eegmat
path: null  # a folder with files such as Subject00_1.edf; null downloads them (5 MB a person)
subjects: null  # such as [1,2,3]; null is all
heads: null
data_dir: ${data_dir}
url: https://physionet.org/files/eegmat/1.0.0  # or a mirror with the same layout
