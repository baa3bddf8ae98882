# @package _global_
# How statistics of each channel change from relaxing to the task (after Majumdar 2024).
defaults:
  - override /preprocessing: relax_task

feature:
  name: asps
  _target_: bcibench.features.asps.ASPS
  mode: sound  # or published
  preset: group  # or elementary, image, fft4, prototype1, prototype3; sets views, statistics, fft_parts and sensors
  relax: [-2.0, 0.0]  # seconds from the cue
  task: [0.5, 2.5]  # seconds from the cue; in sound mode as long as relax
  delta: null  # log_ratio (sound), diff (published), none (the task alone) or relax_only (a control)
  views: null  # of time, fft, dwt, or single ones such as fft2 and dwt1; null follows the preset
  statistics: null  # of mean, std, var, max, min, median, skewness, kurtosis, crest, clearance, abs_mean, power, rms, iqr, range
  fft_range: null  # Hz; [4, 36] sound, [0, 64] published
  fft_parts: ${oc.select:study.fft_parts.${feature.preset},null}  # equal parts of fft_range; null follows the preset
  scale_fft: null  # make amplitudes independent of the segment's length; true sound, false published
  wavelet: db4  # any discrete wavelet of PyWavelets
  levels: null  # detail levels of dwt1, dwt2 and so on; null is those nearest 4-8, 8-16 and 16-31 Hz
  sensors: null  # channel names, or all (sound); published takes the preset's
  n_sensors: null  # keep this many sensors, ranked inside each training fold
  sensor_scorer: lda  # what ranks the sensors; or ffnn
  n_features: null  # keep this many features, ranked by ANOVA F inside each training fold; not for cnn2d
  dwt_classes: null  # a leak: describe these classes by wavelets and the others by FFT, as the thesis does
  normalize: null  # scale each feature to 0-1 over the training trials; false sound, true published
  as_image: true  # keep the matrix whole, for cnn2d; other models flatten it
  passband: ${preprocessing.band}  # to warn of views that the filter has emptied
  search:
    fft_parts: [4, 8]
study:
  fft_parts: {prototype3: 5}  # the better of the two that section 8.7 compares
