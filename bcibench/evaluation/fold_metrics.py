"""Figures that come from the fits rather than from the predictions."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from bcibench.evaluation.loop import CrossValidation


def jaccard(first: Collection[str], second: Collection[str]) -> float:
    return len({*first} & {*second}) / max(1, len({*first, *second}))


def fold_metrics(outcome: CrossValidation) -> dict[str, float]:
    """Means of the estimators' own metrics, the stability of their selections, the oracle accuracy and times.

    `fit_seconds` is per fold and `predict_seconds` per tested row. Both are medians, since a first fit also imports.
    """
    values = defaultdict(list)
    selections = defaultdict(list)
    oracle_counts = defaultdict(list)
    for fold, record in zip(outcome.folds, outcome.records, strict=True):
        for item in record["diagnostics"]:
            if item["kind"] == "metric":
                values[item["name"]].append(item["values"])
            elif item["kind"] == "selection":
                selections[item["name"], *record["subjects"]].append((fold, item["columns"]))
        for subject, counts in record.get("oracle_test_accuracy", {}).items():
            oracle_counts[subject].append(counts)
    for chosen in selections.values():
        for (earlier, first), (later, second) in pairwise(chosen):
            # Fits that share training trials agree for that reason alone, so they get another name.
            shared = len(np.intersect1d(earlier.train, later.train)) > 0
            values["stability_overlapping_folds" if shared else "stability"].append(jaccard(first, second))
    for counts in oracle_counts.values():
        hits, n_trials = np.sum(counts, axis=0)
        values["oracle_test_accuracy"].append(hits / n_trials)
    return {name: float(np.mean(numbers)) for name, numbers in values.items()} | {
        "fit_seconds": float(np.median([own.fit_seconds for own in outcome.results])),
        "predict_seconds": float(
            np.median([own.predict_seconds / len(own.scores) for own in outcome.results])
        ),
    }
