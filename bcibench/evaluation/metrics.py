"""Scores from predictions. Everything counts trials: the scores of a trial's windows are averaged first."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
import pandas as pd

from bcibench.core.trials import class_codes

METRICS = ("accuracy", "balanced_accuracy", "roc_auc", "f1", "kappa")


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


def person_decisions(trials: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """Where each person has one class: a row per person, with the mean scores of their trials."""
    grouped = trials.groupby("subject", sort=False)
    people = grouped[score_columns(classes)].mean()
    favoured = np.array(list(classes))[people.to_numpy().argmax(axis=1)]
    return people.assign(label=grouped["label"].first(), prediction=favoured).reset_index()


def confusion(truth: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Counts, (true class, predicted class), from class codes."""
    return np.bincount(truth * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)


def roc_auc(truth: np.ndarray, scores: np.ndarray) -> float:
    """Each class that is present against the rest, averaged; NaN if only one is present."""
    areas = []
    for code in range(scores.shape[1]):
        is_own, column = truth == code, scores[:, code]
        own, rest = column[is_own], np.sort(column[~is_own])
        if len(own) and len(rest):
            beaten = rest.searchsorted(own, "left") + rest.searchsorted(own, "right")
            areas.append(beaten.sum() / (2 * len(own) * len(rest)))
    return fmean(areas) if areas else np.nan


def tpr_at_fpr(is_positive: np.ndarray, scores: np.ndarray, limit: float = 0.05) -> float:
    """The highest true positive rate of any threshold whose false positive rate is under `limit`."""
    negatives = np.sort(scores[~is_positive])[::-1]
    if not 0 < len(negatives) < len(scores):
        return np.nan
    n_allowed = np.count_nonzero(np.arange(1, len(negatives) + 1) / len(negatives) < limit)
    return float(np.mean(scores[is_positive] > negatives[n_allowed]))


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
    in_folds = [] if folds is None else [folds == number for number in np.unique(folds)]
    areas = [area for rows in in_folds if not np.isnan(area := roc_auc(truth[rows], scores[rows]))]
    return {
        "accuracy": float(accuracy),
        "balanced_accuracy": fmean(recalls),
        "roc_auc": fmean(areas) if areas else roc_auc(truth, scores),
        "f1": fmean(2 * hits[seen] / (actual + answered)[seen]),
        "kappa": float((accuracy - by_luck) / (1 - by_luck)) if by_luck < 1 else np.nan,
        "class_bias": float(np.ptp(recalls)),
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


def headline_predictions(predictions: pd.DataFrame) -> pd.DataFrame:
    """Of a transfer run, those from everyone's trials and the largest calibration; else all."""
    if "n_calibration" not in predictions:
        return predictions
    is_largest = predictions["n_calibration"] == predictions["n_calibration"].max()
    return predictions[is_largest & (predictions["trained_on"] == "everyone")]
