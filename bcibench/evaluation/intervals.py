"""95% intervals that count independent units."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from bcibench.evaluation.metrics import METRICS, all_metrics, class_codes, score_columns, trial_decisions

CONFIDENCE = 0.95
_N_RESAMPLES = 300


def mean_interval(values: np.ndarray, lowest: float = 0.0, widening: float = 1.0) -> list[float]:
    """Student's interval of the mean over subjects, times `widening`, and cut to the metric's range."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return [np.nan, np.nan]
    error = values.std(ddof=1) / len(values) ** 0.5
    margin = widening * stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1) * error
    return [max(lowest, values.mean() - margin), min(1.0, values.mean() + margin)]


def wilson_interval(share: float, n_units: float) -> list[float]:
    """Of a share of `n_units` independent decisions, which need not be a whole number."""
    pull = stats.norm.ppf((1 + CONFIDENCE) / 2) ** 2 / n_units
    margin = math.sqrt(pull * (share * (1 - share) + pull / 4))
    return [float(np.clip((share + pull / 2 + side * margin) / (1 + pull), 0, 1)) for side in (-1, 1)]


def bootstrap_intervals(
    truth: np.ndarray, scores: np.ndarray, folds: np.ndarray, units: np.ndarray, widening: float
) -> dict[str, list[float]]:
    """For each of METRICS, from drawing whole units. The arrays have a row per decision."""
    estimate, rng = all_metrics(truth, scores, folds), np.random.default_rng(0)
    units, rows, drawn = pd.factorize(units)[0], np.arange(len(truth)), []
    for _ in range(_N_RESAMPLES):
        n_units = units.max() + 1
        draw = rows.repeat(np.bincount(rng.integers(n_units, size=n_units), minlength=n_units)[units])
        drawn.append(all_metrics(truth[draw], scores[draw], folds[draw]))
    ends = pd.DataFrame(drawn).quantile([(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return {
        name: (estimate[name] + widening * (ends[name] - estimate[name])).clip(lowest_of(name), 1).tolist()
        for name in METRICS
    }


def lowest_of(metric: str) -> float:
    return -1.0 if metric == "kappa" else 0.0


def shared_training_widening(n_subjects: int, n_training_subjects: float) -> float:
    """How much wider the spread of a mean over subjects is if their models share training people.

    The scores then move together, which their differences cannot show (Nadeau and Bengio 2003).
    """
    return math.sqrt(1 + n_subjects / n_training_subjects) if n_training_subjects else 1.0


def pair_scores(predictions: pd.DataFrame, classes: Sequence[str]) -> dict[str, pd.DataFrame]:
    """For each of METRICS under evaluation=pairwise, a row per source and a column per tested subject."""
    trials = trial_decisions(predictions, classes)
    truth, scores = class_codes(trials["label"], classes), trials[score_columns(classes)].to_numpy()
    pairs = trials.groupby(["source_subject", "subject"], sort=False).indices
    table = pd.DataFrame({pair: all_metrics(truth[rows], scores[rows]) for pair, rows in pairs.items()}).T
    return {name: table[name].unstack() for name in METRICS}


def pairwise_widening(scores: pd.DataFrame) -> float:
    """The same for one of `pair_scores`, or a difference of two, by leaving out each person in both roles."""
    people = scores.index.intersection(scores.columns)
    spread = scores.mean().sem()
    if len(people) < 3 or not spread > 1e-9:
        return math.sqrt(2)
    values = scores.loc[people, people].to_numpy()
    is_known = np.isfinite(values)
    sums, counts = (
        own.sum() - own.sum(axis=0) - own.sum(axis=1) for own in (np.nan_to_num(values), is_known)
    )
    jackknife = math.sqrt((len(people) - 1) * np.var(sums / np.maximum(counts, 1)))
    return max(math.sqrt(2), float(jackknife / spread))
