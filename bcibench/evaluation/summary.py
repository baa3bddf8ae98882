"""The scores of a run and its verdict: the part of summary.json that derives from the predictions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.trials import class_codes, trial_positions
from bcibench.evaluation import intervals
from bcibench.evaluation.chance import LEVEL, MUTUAL_WIDENING, Chance, against_chance
from bcibench.evaluation.independence import Independence
from bcibench.evaluation.metrics import (
    METRICS,
    all_metrics,
    confusion,
    headline_predictions,
    person_decisions,
    score_columns,
    tpr_at_fpr,
    trial_decisions,
)
from bcibench.evaluation.statistics import corrected
from bcibench.trials.design import Design

# The metrics that are shares of decisions.
_SHARES = ("accuracy", "balanced_accuracy")


def summarize(
    predictions: pd.DataFrame, classes: Sequence[str], folds: Independence | None = None
) -> dict[str, Any]:
    """`folds` describes the design and the folds; without it they are judged from the predictions."""
    folds = folds or Independence.assumed(predictions, classes)
    summary = _summarize(headline_predictions(predictions), classes, folds)
    if "n_calibration" in predictions:
        summary["transfer"] = []
        for (trained_on, size), rows in predictions.groupby(["trained_on", "n_calibration"]):
            shared = (
                folds if trained_on == "everyone" else replace(folds, n_training_subjects=0, is_mutual=False)
            )
            point, metric = _summarize(rows, classes, shared), summary["primary_metric"]
            summary["transfer"].append(
                {"trained_on": trained_on, "n_calibration": size, "n_subjects": point["n_subjects"]}
                | {"accuracy": point["metrics"][metric], "interval": point["intervals"][metric]}
            )
    return summary


def judge(predictions: pd.DataFrame, classes: Sequence[str], folds: Independence) -> dict[str, Any]:
    """The keys of the summary that say whether the score beats chance, alone."""
    decided = _decisions(trial_decisions(headline_predictions(predictions), classes), classes, folds)
    return _verdict(_test(_primary(folds), *decided, classes, folds), folds)


def _primary(folds: Independence) -> str:
    return "balanced_accuracy" if folds.design.has_unequal_classes else "accuracy"


def _decisions(
    trials: pd.DataFrame, classes: Sequence[str], folds: Independence
) -> tuple[pd.DataFrame, Design, np.ndarray]:
    """The decisions that are scored, the design of what they decide, and each one's position in it."""
    if not folds.design.is_per_person:
        tested, places = np.unique(trial_positions(folds.trials, trials), return_inverse=True)
        return trials, folds.design.only(tested), places
    # The people are scored like the trials of one subject.
    people = person_decisions(trials, classes).assign(fold=0)
    numbers, zeros = np.arange(len(people)), np.zeros(len(people), int)
    return (
        people,
        Design(class_codes(people["label"], classes), len(classes), zeros, numbers, zeros, zeros),
        numbers,
    )


def _test(
    metric: str,
    decisions: pd.DataFrame,
    design: Design,
    places: np.ndarray,
    classes: Sequence[str],
    folds: Independence,
) -> Chance:
    votes = np.zeros((len(design.labels), len(classes)))
    np.add.at(votes, (places, class_codes(decisions["prediction"], classes)), 1)
    time_votes = None
    if folds.time_votes is not None:
        time_votes = np.zeros_like(votes)
        time_votes[places] = folds.time_votes[trial_positions(folds.trials, decisions)]
    is_pooled = folds.n_training_subjects > 0
    return against_chance(design, votes, metric != "accuracy", folds.is_mutual, is_pooled, time_votes)


def _summarize(predictions: pd.DataFrame, classes: Sequence[str], folds: Independence) -> dict[str, Any]:
    trials, primary = trial_decisions(predictions, classes), _primary(folds)
    n_trials = trials.groupby("subject", sort=False)["trial"].nunique()
    decisions, design, places = _decisions(trials, classes, folds)
    truth, scores = class_codes(decisions["label"], classes), decisions[score_columns(classes)].to_numpy()
    tests = {name: _test(name, decisions, design, places, classes, folds) for name in _SHARES}
    numbers, owners = decisions["fold"].to_numpy(), design.subjects[places]
    of_owners = {code: np.flatnonzero(owners == code) for code in pd.unique(owners)}
    table = pd.DataFrame(
        [all_metrics(truth[r], scores[r], numbers[r]) for r in of_owners.values()], list(of_owners)
    )
    means = table.mean()
    if len(table) > 1:
        ends = _over_subjects(table, predictions, classes, folds)
    else:
        widening = MUTUAL_WIDENING if folds.is_mutual else 1.0
        ends = intervals.bootstrap_intervals(truth, scores, numbers, design.units[places], widening)
    for name, test in tests.items():
        # However alike the subjects' scores are, they are no surer than their units allow.
        low, high = intervals.wilson_interval(means[name], test.n_effective)
        ends[name] = [min(low, ends[name][0]), max(high, ends[name][1])] if len(table) > 1 else [low, high]
    if folds.design.is_per_person:
        subjects = _people(decisions, trials, classes, tests[primary].level)
    else:
        table = table.join(_subject_verdicts(tests[primary], folds))
        subjects = dict(zip(n_trials.index, table.to_dict("records"), strict=True))
    unit = _unit(folds, predictions)
    counts = confusion(truth, scores.argmax(axis=1), len(classes))
    others = {"class_bias": means["class_bias"], **_of_parts(predictions, trials, folds)}
    if folds.design.is_per_person and len(classes) == 2:
        others["tpr_at_5_fpr"] = tpr_at_fpr(truth == 1, scores[:, 1])
    return {
        "n_subjects": len(n_trials),
        "n_trials": int(n_trials.sum()),
        "classes": list(classes),
        "metrics": {name: means[name] for name in METRICS},
        "intervals": ends,
        "interval_over": "subjects" if len(n_trials) > 1 else f"{unit}s",
        "primary_metric": primary,
        **_verdict(tests[primary], folds),
        "n_subjects_above_chance": int((table["p_value_holm"] < LEVEL).sum()) if "p_value" in table else None,
        "unit": unit,
        "n_units": design.n_units,
        "one_class_per_person": folds.design.is_per_person,
        "n_training_subjects": folds.n_training_subjects,
        "doubts": [*folds.doubts, *_order_doubts(tests[primary]), *_missed_classes(counts, classes)],
        "other_metrics": others,
        "confusion_matrix": counts.tolist(),
        "subjects": {name: {"n_trials": int(n_trials[name]), **own} for name, own in subjects.items()},
    }


def _verdict(chance: Chance, folds: Independence) -> dict[str, Any]:
    cannot_tell = folds.splits_units or not chance.can_tell
    return {
        "p_value": 1.0 if folds.splits_units else chance.p_value,
        "above_chance": None if cannot_tell else chance.p_value < LEVEL,
        "chance_level": chance.level,
        "chance_bound": 1.0 if cannot_tell else chance.bound,
        "splits_units": folds.splits_units,
        "n_units_needed": chance.n_units_needed,
        "regular_order": chance.has_regular_order,
        "time_score": chance.time_score,
    }


def _subject_verdicts(chance: Chance, folds: Independence) -> pd.DataFrame:
    """A row per subject, tested alone. Holm's method corrects their p-values for their number."""
    table = chance.subjects.assign(p_value=1.0, chance_bound=1.0) if folds.splits_units else chance.subjects
    return table.assign(p_value_holm=corrected(table["p_value"].tolist(), "holm"))


def _order_doubts(chance: Chance) -> Iterator[str]:
    if chance.has_regular_order:
        yield (
            "The classes come in a regular order, which a rhythm or a steady hum in the signal can follow. The test "
            f"allows {chance.order_widening:.1f} times as much luck for that; a random order would avoid it."
        )


def _unit(folds: Independence, predictions: pd.DataFrame) -> str:
    """trial, block, run or subject. A session counts as one long run."""
    unit = folds.design.unit
    is_long = "window" in folds.trials and "window" in predictions and "group" in folds.trials
    return "block" if unit == "trial" and is_long else "run" if unit == "session" else unit


def _people(
    people: pd.DataFrame, trials: pd.DataFrame, classes: Sequence[str], level: float
) -> dict[str, dict[str, Any]]:
    """A person's accuracy is 1 or 0."""
    shares = (trials["label"] == trials["prediction"]).groupby(trials["subject"]).mean()
    found = {}
    for person in people.to_dict("records"):
        hit = float(person["label"] == person["prediction"])
        found[person["subject"]] = {
            **dict.fromkeys(METRICS, np.nan),
            **dict.fromkeys(_SHARES, hit),
            **{key: person[key] for key in ("label", "prediction", *score_columns(classes))},
            "trial_accuracy": shares[person["subject"]],
            "chance_level": level,
            "chance_bound": 1.0,
        }
    return found


def _over_subjects(
    table: pd.DataFrame, predictions: pd.DataFrame, classes: Sequence[str], folds: Independence
) -> dict[str, list[float]]:
    if "source_subject" in predictions:
        by_pair = intervals.pair_scores(predictions, classes)
        widenings = {name: intervals.pairwise_widening(by_pair[name]) for name in METRICS}
    else:
        widenings = dict.fromkeys(
            METRICS, intervals.shared_training_widening(len(table), folds.n_training_subjects)
        )
    return {
        name: intervals.mean_interval(table[name].to_numpy(), intervals.lowest_of(name), widenings[name])
        for name in METRICS
    }


def _of_parts(predictions: pd.DataFrame, trials: pd.DataFrame, folds: Independence) -> dict[str, float]:
    """The scores of the windows, where decisions are made on more."""
    if trials is predictions:
        return {}
    is_right = predictions["label"] == predictions["prediction"]
    recalls = is_right.groupby([predictions["subject"], predictions["label"]]).mean()
    return {
        "window_accuracy": is_right.groupby(predictions["subject"]).mean().mean(),
        "window_balanced_accuracy": recalls.groupby(level=int(folds.design.is_per_person)).mean().mean(),
    }


def _missed_classes(counts: np.ndarray, classes: Sequence[str]) -> Iterator[str]:
    for name, found, total in zip(classes, np.diag(counts), counts.sum(axis=1), strict=True):
        if total >= 5 and found / total < 0.5 / len(classes):
            yield f"The model finds only {found} of the {total} cases of class '{name}'."
