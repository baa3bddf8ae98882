# Your own files, in any format that MNE or pandas reads, or as MAT, NumPy, HDF5 or XDF.
name: files
_target_: bcibench.datasets.files.Files
path: null  # a folder, an archive or one file
manifest: null  # a table with a row for each recording, in place of the pattern
pattern: null  # a path below it with *, {subject}, {session}, {run}, {label}, {head}; null is all files, as one person
exclude: null  # files to leave out, such as [*test*,pilot]
columns: null  # for several people in one file, such as {subject:participant}; also session, run and part
recorded_order: true  # put sessions such as pre and post in the order of time
subjects: null  # such as [1,2,3]; null is all
heads: null  # the heads to keep, counted from 0; null is all
events: null  # marker to class, such as {T1:left,T2:right}; null makes every marker a class
bins: null  # classes from numbers, such as {low:[1,4],high:[5,9]}
marker_column: null  # the column, stimulus channel, stream or variable with the labels, if several could be
participants: null  # a CSV, TSV or Excel table with a row per person; null is participants.tsv
label_column: null  # its column that gives each person's class; `events` then maps that column's values
covariates: null  # its columns that model=bilstm reads beside the EEG, such as [age,sex]
cues: null  # the markers that start trials whose class is the whole recording's or comes from a list
label_is_group: null  # true if {subject} starts anew under each {label}, as in patients/01 and controls/01; null goes by the names
sfreq: null  # Hz, for tables and arrays that do not state it
unit: null  # V, mV, uV, nV, or microvolts per stored number; overrides the file
channels: null  # the EEG channels as the file names them, where the guess is wrong; * matches anything
channel_names: null  # new names for the EEG channels: a list in order, or {old:new}
head_channels: null  # several heads in one file, such as [*_A,*_B]
blocks: null  # cut each event into windows over its whole duration; null does so if they last 10 s or more
keep_bad_spans: false  # true keeps the trials that touch a span which the file marks as bad
biosemi_cap: true  # name the channels A1 to H32 by where they sit on BioSemi's own caps
max_gigabytes: 8  # refuse a file whose samples would need more memory than this
streams: null  # the XDF streams to read, one per head; null is all of type EEG
variable: null  # the MAT or NPZ variable, or the sheet, with the signal, if several could be
axes: null  # those of an array in order, from trial, head, channel and time
trial_shape: null  # where each trial is one row: [channels,samples] or [heads,channels,samples]
tmin: null  # seconds from the cue to the first sample of each trial in a MAT or NPZ array
reader: null  # your function from a path to MNE's Raw or Epochs, such as my_module.read
encoding: null  # of text files that are not Unicode, such as cp1251
