# @package _global_
# Linear discriminant analysis.
model:
  name: lda
  _target_: bcibench.models.lda.LDA
  mode: ${model_mode:}  # follows feature.mode
  shrinkage: null  # auto (Ledoit-Wolf; sound), oas, or 0 (published) to 1
  priors: empirical  # or uniform, which also weights the classes' covariances equally
  class_weight: null  # balanced, or a weight per class; null leaves it to balance_classes
  search:
    shrinkage: [auto, 0.1, 0.5]
