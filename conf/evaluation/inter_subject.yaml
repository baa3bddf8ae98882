# Cross-subject: leave-one-subject-out (LOSO), or k-fold over subjects.
name: inter_subject
_target_: bcibench.evaluation.protocols.InterSubject
n_folds: null  # hold out subjects in this many groups; null is one at a time
