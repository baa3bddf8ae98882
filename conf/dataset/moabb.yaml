# Any motor-imagery, P300 or SSVEP data set of MOABB, by its code (the moabb extra).
name: moabb
_target_: bcibench.datasets.moabb.Moabb
code: null  # MOABB's class name, such as BNCI2014_001
classes: null  # such as [left_hand,right_hand]; null is all
options: null  # arguments of MOABB's class, such as {executed:true}
path: null  # an mne_data folder; null is the one that MNE is set to, or else one in data_dir
subjects: null  # such as [1,2,3]; null is all
heads: null
keep_bad_spans: false  # true keeps the trials that touch a span marked as bad
pairs: null  # true reads BI2015b's 22 groups as subjects of two heads
data_dir: ${data_dir}
