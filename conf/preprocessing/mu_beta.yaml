# 8-30 Hz, 0.5-3 s after the cue, average reference on a large cap.
name: mu_beta
band: [8, 30]  # Hz; either end may be null, and null is no filter
fit_band: false  # no high-pass for stored trials, and one at 0.1 Hz for the epoch of a slow potential, unless the band was typed
filter: butterworth  # order 4, forward and backward; or fir
causal: false  # filter forward only, as a live decoder must
notch: null  # Hz, one or a list
resample: null  # Hz; null keeps the rate that most recordings have
reference: auto  # each head's average if it keeps 19 channels or more that are not bipolar; or average, channel names, or null
channels: null  # names to keep, in this order; null is all
drop_channels: null  # names to leave out, in whichever files have them
bipolar: null  # differences to use in place of channels and reference, such as [F3-C3,C3-P3]
epoch: [0.5, 3.0]  # seconds from the cue. Long blocks are cut into windows of this length
fit_epoch: true  # shorten the epoch to what stored trials hold, unless it was typed
extend_to: null  # seconds; lengthen the epoch towards this as far as the first recording's trials last
baseline: null  # seconds from the cue, such as [-0.2,0]; each channel's mean over it is subtracted
include_end: false  # keep the sample at the end of `epoch` too, as MNE does
window: null  # seconds; slide windows through each trial or block. They stay in their trial's fold
step: null  # seconds between windows; null is no overlap
typical_minute: false  # of long blocks, keep only the windows of each hour's most typical minute
phases: null  # cut each epoch into this many pieces and classify their position instead
reject: null  # drop trials whose peak-to-peak amplitude exceeds this many microvolts
clean_baseline: false  # drop trials whose time before the cue overlaps the previous task
