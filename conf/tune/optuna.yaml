# Sample hyperparameters with Optuna inside each training fold. A key may be a range: {low:0.01,high:10.0,log:true}.
defaults:
  - grid
  - _self_
name: optuna
_target_: bcibench.evaluation.tuning.OptunaSearch
n_trials: 20  # candidates per training fold
real_ranges: true  # {low:1,high:10} holds real numbers too, if its setting is a real number; so does {low:0,high:1}
