# Within-subject: leave-one-run-out, or k-fold on contiguous blocks of a single run.
name: intra_subject
_target_: bcibench.evaluation.protocols.IntraSubject
split: auto  # or runs, blocks, shuffled (trials), rows (windows and heads apart: a leak)
n_folds: null  # null is one per run (up to 10 runs), else 5
