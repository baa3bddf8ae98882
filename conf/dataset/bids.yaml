# A BIDS folder, through MNE-BIDS (the bids extra).
name: bids
_target_: bcibench.datasets.bids.Bids
path: null  # the folder with dataset_description.json
task: null  # one or a list; needed if the folder has several
exclude: null  # files to leave out, such as [*run-3*]
recorded_order: true  # order recordings by acq_time, or sessions such as pre and post by their names
subjects: null  # such as [1,2,3]; null is all
heads: null  # the heads to keep, counted from 0; null is all
events: null  # marker to class, such as {T1:left,T2:right}; null makes every trial_type a class
bins: null  # classes from numbers, such as {low:[1,4],high:[5,9]}
marker_column: null  # the column of events.tsv with the labels, if not trial_type
participants: null  # a CSV, TSV or Excel table with a row per person; null is participants.tsv
label_column: null  # its column that gives each person's class; `events` then maps that column's values
covariates: null  # its columns that model=bilstm reads beside the EEG, such as [age,sex]
cues: null  # the markers that start trials where a whole recording has one class; null makes it one long block
unit: null  # V, mV, uV, nV, or microvolts per stored number; overrides the file
channels: null  # the EEG channels as the file names them, where the guess is wrong; * matches anything
channel_names: null  # new names for the EEG channels: a list in order, or {old:new}
head_channels: null  # several heads in one file, such as [*_A,*_B]
blocks: null  # cut each event into windows over its whole duration; null does so if they last 10 s or more
keep_bad_spans: false  # true keeps the trials that touch a span which the file marks as bad
biosemi_cap: true  # name the channels A1 to H32 by where they sit on BioSemi's own caps
max_gigabytes: 8  # refuse a file whose samples would need more memory than this
