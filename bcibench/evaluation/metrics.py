"""Scores from predictions. Everything counts trials: the scores of a trial's windows are averaged first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bcibench.core.trials import class_codes

METRICS = ("accuracy", "balanced_accuracy", "roc_auc", "f1", "kappa")
CONFIDENCE = 0.95
_N_RESAMPLES = 500


def score_columns(classes: Sequence[str]) -> list[str]:
    return [f"score_{name}" for name in classes]


def trial_decisions(predictions: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """A row per trial and fold, with the mean scores of its windows and heads and the class they favour."""
    if "window" not in predictions and "head" not in predictions:
        return predictions
    columns = score_columns(classes)
    grouped = predictions.drop(columns=["window", "head"], errors="ignore").groupby(
        ["subject", "fold", "trial"], sort=False
    )
    trials = grouped.first()
    trials[columns] = grouped[columns].mean()
    trials["prediction"] = np.array(list(classes))[trials[columns].to_numpy().argmax(axis=1)]
    return trials.reset_index()


def confusion(truth: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Counts, (true class, predicted class), from class codes."""
    return np.bincount(truth * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)


def roc_auc(truth: np.ndarray, scores: np.ndarray) -> float:
    """Each class that is present against the rest, averaged; NaN if only one is present."""
    areas = []
    for code in range(scores.shape[1]):
        own, rest = scores[truth == code, code], np.sort(scores[truth != code, code])
        if len(own) and len(rest):
            beaten = np.searchsorted(rest, own, "left") + np.searchsorted(rest, own, "right")
            areas.append(beaten.sum() / (2 * len(own) * len(rest)))
    return float(np.mean(areas)) if areas else np.nan


def all_metrics(truth: np.ndarray, scores: np.ndarray, folds: np.ndarray | None = None) -> dict[str, float]:
    """METRICS and the class bias, from class codes (n_trials,) and scores (n_trials, n_classes).

    Scores of different fits are not on one scale, so ROC-AUC is the mean over `folds`, unless no fold
    holds two classes.
    """
    counts = confusion(truth, scores.argmax(axis=1), scores.shape[1])
    hits, actual, answered = np.diag(counts), counts.sum(axis=1), counts.sum(axis=0)
    recalls = hits[actual > 0] / actual[actual > 0]
    accuracy, by_luck = hits.sum() / len(truth), actual @ answered / len(truth) ** 2
    seen = actual + answered > 0
    areas = (
        [roc_auc(truth[folds == k], scores[folds == k]) for k in np.unique(folds)]
        if folds is not None
        else []
    )
    return {
        "accuracy": float(accuracy),
        "balanced_accuracy": float(recalls.mean()),
        "roc_auc": float(np.nanmean(areas)) if np.isfinite(areas).any() else roc_auc(truth, scores),
        "f1": float(np.mean(2 * hits[seen] / (actual + answered)[seen])),
        "kappa": float((accuracy - by_luck) / (1 - by_luck)) if by_luck < 1 else np.nan,
        "class_bias": float(np.ptp(recalls)),
    }


def chance_bound(n_trials: int, chance_level: float) -> float:
    """The accuracy that guessing exceeds in at most 5% of experiments."""
    return float(stats.binom.ppf(CONFIDENCE, n_trials, chance_level) / n_trials)


def mean_interval(values: np.ndarray, lowest: float = 0.0) -> list[float]:
    """Student's 95% interval of the mean over subjects, cut to the metric's range."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return [np.nan, np.nan]
    margin = stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return [max(lowest, values.mean() - margin), min(1.0, values.mean() + margin)]


def _trial_intervals(truth: np.ndarray, scores: np.ndarray, folds: np.ndarray) -> dict[str, list[float]]:
    """95% intervals for a lone subject: Wilson's for the accuracy, a bootstrap over trials for the rest."""
    draws = np.random.default_rng(0).integers(len(truth), size=(_N_RESAMPLES, len(truth)))
    resampled = pd.DataFrame([all_metrics(truth[draw], scores[draw], folds[draw]) for draw in draws])
    intervals = {name: resampled[name].quantile([0.025, 0.975]).tolist() for name in METRICS}
    n_correct = int((scores.argmax(axis=1) == truth).sum())
    return intervals | {
        "accuracy": list(stats.binomtest(n_correct, len(truth)).proportion_ci(method="wilson"))
    }


def fold_scores(predictions: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """A row per subject and fold."""
    trials = trial_decisions(predictions, classes)
    truth, scores = class_codes(trials["label"], classes), trials[score_columns(classes)].to_numpy()
    keys = ["subject", "fold", *(c for c in ("source_subject", "n_calibration", "trained_on") if c in trials)]
    places = sorted(trials.groupby(keys, sort=False).indices.items(), key=lambda place: place[1][0])
    return pd.DataFrame(
        {**dict(zip(keys, key, strict=True)), "n_trials": len(rows), **all_metrics(truth[rows], scores[rows])}
        for key, rows in places
    )


def summarize(predictions: pd.DataFrame, classes: Sequence[str]) -> dict[str, Any]:
    """The part of summary.json that derives from the predictions."""
    if "n_calibration" not in predictions:
        return _summarize(predictions, classes)
    curve = []
    for (trained_on, size), rows in predictions.groupby(["trained_on", "n_calibration"]):
        point = _summarize(rows, classes)
        curve.append({"trained_on": trained_on, "n_calibration": size, "n_subjects": point["n_subjects"]})
        curve[-1] |= {"accuracy": point["metrics"]["accuracy"], "interval": point["intervals"]["accuracy"]}
    return _summarize(headline_predictions(predictions), classes) | {"transfer": curve}


def headline_predictions(predictions: pd.DataFrame) -> pd.DataFrame:
    """Of a transfer run, those from everyone's trials and the largest calibration; else all."""
    if "n_calibration" not in predictions:
        return predictions
    is_largest = predictions["n_calibration"] == predictions["n_calibration"].max()
    return predictions[is_largest & (predictions["trained_on"] == "everyone")]


def _summarize(predictions: pd.DataFrame, classes: Sequence[str]) -> dict[str, Any]:
    trials = trial_decisions(predictions, classes)
    truth, scores = class_codes(trials["label"], classes), trials[score_columns(classes)].to_numpy()
    folds, numbers = trials["fold"].to_numpy(), trials["trial"].to_numpy()
    codes, names = pd.factorize(trials["subject"])
    subjects = {}
    for code, name in enumerate(names):
        rows = np.flatnonzero(codes == code)
        distinct = truth[rows][np.unique(numbers[rows], return_index=True)[1]]
        level = np.bincount(distinct).max() / len(distinct)
        subjects[name] = {
            "n_trials": len(distinct),
            **all_metrics(truth[rows], scores[rows], folds[rows]),
            "chance_level": level,
            "chance_bound": chance_bound(len(distinct), level),
        }
    table = pd.DataFrame(subjects.values())
    means = table.mean()
    if len(subjects) > 1:
        intervals = {
            name: mean_interval(table[name].to_numpy(), -1 if name == "kappa" else 0) for name in METRICS
        }
    else:
        intervals = _trial_intervals(truth, scores, folds)
    other = {"class_bias": means["class_bias"]}
    if trials is not predictions:
        is_right = predictions["label"] == predictions["prediction"]
        other["window_accuracy"] = is_right.groupby(predictions["subject"]).mean().mean()
        recalls = is_right.groupby([predictions["subject"], predictions["label"]]).mean()
        other["window_balanced_accuracy"] = recalls.groupby(level=0).mean().mean()
    # A mean over subjects with unequal counts varies as a pool of this many trials would.
    n_effective = round(len(table) ** 2 / (1 / table["n_trials"]).sum())
    return {
        "n_subjects": len(subjects),
        "n_trials": int(table["n_trials"].sum()),
        "classes": list(classes),
        "metrics": {name: means[name] for name in METRICS},
        "intervals": intervals,
        "interval_over": "subjects" if len(subjects) > 1 else "trials",
        "chance_level": means["chance_level"],
        "chance_bound": chance_bound(n_effective, means["chance_level"]),
        "other_metrics": other,
        "confusion_matrix": confusion(truth, scores.argmax(axis=1), len(classes)).tolist(),
        "subjects": subjects,
    }
