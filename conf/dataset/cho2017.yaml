# Cho et al. 2017: 52 people, left against right hand, 64 channels.
name: cho2017
_target_: bcibench.datasets.cho2017.Cho2017
path: null  # a folder with s01.mat and so on; null downloads them
subjects: null  # such as [1,2,3]; null is all
heads: null
imagined: true  # false takes the trials with real movement
recorded_order: true  # put the imagined trials in the order of trial_sequence.zip; false lets the hands alternate
classes: null  # such as [left]; null is both
data_dir: ${data_dir}
# Or a mirror with the same layout.
url: https://s3.ap-northeast-1.wasabisys.com/gigadb-datasets/live/pub/10.5524/100001_101000/100295/mat_data
