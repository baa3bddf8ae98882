"""Whether the score beats those of shuffled labels."""

import numpy as np

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import p_value, score_of
from bcibench.auditing.label_shuffles import LabelShuffles

_LEVEL = 0.05
FEWEST_SHUFFLES = round(1 / _LEVEL) - 1


def check(audited: AuditedRun) -> Finding:
    shuffles = LabelShuffles.of(audited.method, audited.store, audited.budget)
    design, score = shuffles.design, score_of(audited.predictions, audited.trials, audited.store.classes)
    if (n_ways := design.n_arrangements()) <= FEWEST_SHUFFLES:
        return Finding(
            "warn",
            f"No score could be significant: {design.describe()} can be labelled in only {n_ways:.0f} "
            f"way{'s' * (n_ways > 1)}. Add recordings.",
            score,
        )
    attempts = shuffles.scores(audited, range(audited.permutations))
    null = attempts[np.isfinite(attempts)]
    cut = ""
    if len(attempts) < audited.permutations:
        cut = f" audit.budget={audited.budget:g} s cut the count from {audited.permutations:,}."
    if n_refused := len(attempts) - len(null):
        cut += f" {n_refused:,} shuffles could not be fitted and are left out."
    details = {
        "n_permutations": len(null),
        "n_requested": audited.permutations,
        "shuffled": design.describe(),
    }
    if len(null) < FEWEST_SHUFFLES:
        sentence = f"Only {len(null)} shuffles were done, and a test needs {FEWEST_SHUFFLES}.{cut}"
        return Finding("skipped", sentence, score, details=details)
    p = p_value(null, score)
    # Holding out one class tips the training set the other way, so shuffles can average below chance.
    is_significant = p <= _LEVEL and score > 1 / design.n_classes
    return Finding(
        "pass" if is_significant else "warn",
        f"The score is {'above' if is_significant else 'no better than'} chance: {len(null):,} shuffles of "
        f"{design.describe()} average {null.mean():.2f}, and {round(p * (len(null) + 1)) - 1} reach it.{cut}",
        score,
        p,
        details | {"null_mean": null.mean(), "null_95": np.quantile(null, 1 - _LEVEL)},
    )
