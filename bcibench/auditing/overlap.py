"""The same signal on both sides of a fold, found by content and never by name."""

import numpy as np

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.evaluation.independence import copies_across
from bcibench.evaluation.method import overlapping
from bcibench.evaluation.protocols import Fold


def check(audited: AuditedRun) -> Finding:
    """The score is the share of tested trials that have signal in their training set."""
    study = audited.study
    copies = copies_across(study, audited.examples, audited.folds)
    is_tested, is_shared = np.zeros((2, len(study.trials)), bool)
    is_shared[copies[:, 0]] = True
    causes = [f"{study.describe_copy(copies[0])}. Remove the copy."] if len(copies) else []
    for train, test in audited.trial_folds:
        is_tested[test] = True
        swapped = Fold(
            "", 0, test, train
        )  # `overlapping` marks training rows, and the tested ones are wanted
        if len(parted := np.intersect1d(train, test)):
            is_shared[parted] = True
            causes.append("Parts of one trial lie on both sides. Use evaluation.split=auto.")
        elif study.spans is not None and (crowded := overlapping(study.spans, swapped)).any():
            is_shared[test[crowded]] = True
            causes.append(
                "Trials follow each other so fast that they overlap. Hold out whole runs, or set guard_folds=true."
            )
    share = float(is_shared.sum() / is_tested.sum())
    if not causes:
        return Finding("pass", "No tested trial shares signal with its training set.", share)
    counts = f"{is_shared.sum():,} of {is_tested.sum():,}"
    return Finding("fail", f"{counts} tested trials share signal with their training set. {causes[0]}", share)
