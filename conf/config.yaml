# The top-level settings, and the default choice of each group.
defaults:
  - _self_
  # A later group may override the choice of an earlier one, so this order is the precedence.
  - paradigm: imagery
  - preprocessing: mu_beta
  - cleaning: none
  - alignment: none
  - evaluation: intra_subject
  - tune: none
  - dataset: hyper
  - feature: csp
  - analysis: null
  - model: lda
  - experiment: null

name: null  # your own name for the run, shown in MLflow, `compare` and `load_results`
tags: null  # your own tags, such as [pilot] or {study:pilot}; neither they nor the name change a result
seed: 0  # seeds simulators, shuffled folds and models
n_jobs: -1  # worker processes; -1 is all cores. Results do not depend on it
output_dir: outputs  # results, the cache and the MLflow store
data_dir: data  # downloaded data sets
decoder_path: null  # where `bcibench train` saves; null is a new folder under OUTPUT_DIR/decoders
allow_leak: false  # permit methods and splits that leak; such runs are marked and never ranked with clean ones
balance_classes: true  # weigh unequal classes the same in training; published modes never do
guard_folds: true  # keep stretches of one class whole, balance folds of people, and train on no trial that overlaps a tested one
rerun: false  # run again even if a finished run has the same data, settings and code
figures: auto  # all, minimal (the confusion matrix only), or auto: all for one run, minimal in a sweep
vector_figures: false  # also write each figure of a run or an analysis as PDF and SVG
audit:
  controls: null  # those that `bcibench audit` runs, such as [noise,overlap]; null is all eight
  permutations: 1000  # label shuffles, each a whole cross-validation; at least 19
  budget: 300  # seconds after which shuffling stops early; null is no limit
cache:
  dir: ${output_dir}/cache  # preprocessed trials and trial-wise features; safe to delete
  max_gb: 20  # beyond this the least recently used entries go; 0 turns the cache off
mlflow:
  enabled: true  # false writes only the result folder, which `bcibench sync` can log later
  experiment: bcibench  # the MLflow experiment that runs are logged to
