# Several data sets as one study, on their common channels, classes and rate.
name: combined
_target_: bcibench.datasets.combined.Combined
members: ???  # choices of `dataset`, such as [physionet_mi,my_study]; then set a member's keys as dataset.members.NAME.KEY
subjects: null  # such as [physionet_mi/S001,my_study/7]; null is all
heads: null
