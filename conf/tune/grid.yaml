# Grid search: try every combination of hyperparameters inside each training fold (nested cross-validation).
name: grid
_target_: bcibench.evaluation.tuning.GridSearch
space: null  # such as {model.C:[0.1,1]}; null is feature.search and model.search, less the keys that were typed
n_folds: 3  # inner folds, grouped like the outer ones
metric: balanced_accuracy  # or accuracy, roc_auc, f1, kappa, log_loss
oracle: false  # also report the best candidate on the test trials, as oracle_test_accuracy: a leak
