# @package _global_
# Band power at the channels and frequencies that a fuzzy controller finds fittest (after Sultana 2023).
defaults:
  - override /preprocessing: sliding

feature:
  name: fuzzy
  _target_: bcibench.features.fuzzy.FuzzySelector
  mode: sound  # or published
  selector: fuzzy  # or a control: r2 (no priors), masked_r2 (r2 where the priors allow), prior_only
  n_features: 10  # pairs of channel and frequency to keep
  laplacian: true  # subtract each channel's four nearest neighbours; skipped for bipolar data and 3 channels
  freq_range: [4, 48]  # Hz, in steps of 2, both edges included
  separability: r2  # or fisher
  saturation: null  # share of all separability that counts as fully good; auto (18.4 mean shares; sound), 0.05 published
  rules: strict  # or graded, which the thesis tried and dropped
  veto: null  # rank features with a zero prior last; true sound, false published
  location: null  # null goes by the class names; or flat, a map such as both_hands, {CHANNEL: value} or {CLASS: either}
  bands: [[6, 8, 14, 16, 0.9], [12, 16, 26, 32, 1.0]]  # trapezoids: four corners in Hz, then the height; or flat
  noise_level: 0.0  # probability that a trial gets a synthetic frown or jaw clench
  search:
    n_features: [5, 10, 20, 30]
