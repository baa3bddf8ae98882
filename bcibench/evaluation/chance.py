"""The test against chance that every run gets. It refits nothing.

If the signal says nothing about the class, the units of the design may trade labels. The score of the fixed
predictions under all such trades has a mean and a variance in closed form (Hoeffding 1951).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import gammaln

from bcibench.trials.design import Design

LEVEL = 0.05
# Where two trials each help to predict the other, their hits are correlated. For a linear decoder that raises the
# variance by up to 1 + 2 / pi, and nearest neighbours raise it a little more. benchmarks/null_studies.py checks it.
MUTUAL_WIDENING = 1.35


@dataclass(frozen=True)
class Chance:
    """A score beats chance if it exceeds `bound`, which is so exactly if `p_value` is below LEVEL.

    Attributes:
        level: What the best guess scores without the signal.
        n_units_needed: Roughly, if even a perfect score would not have been significant; else None.
        subject_levels, subject_bounds: The same for each subject alone, (n_subjects,).
        n_effective: How many independent, equally weighted decisions the score is worth.
    """

    p_value: float
    level: float
    bound: float
    n_units_needed: int | None
    subject_levels: np.ndarray
    subject_bounds: np.ndarray
    n_effective: float


def against_chance(
    design: Design, votes: np.ndarray, is_balanced: bool, is_mutual: bool, is_pooled: bool
) -> Chance:
    """Of the accuracy or the balanced accuracy, averaged over subjects.

    Args:
        design: Of the tested trials.
        votes: (n_trials, n_classes), how many folds gave each trial to each class.
        is_mutual: As in `Independence`.
        is_pooled: Whether the subjects share their models.
    """
    n_tests, truth = votes.sum(axis=1, keepdims=True), np.eye(design.n_classes)[design.labels]
    tested = _sums(design.subjects, truth * n_tests)
    n_subjects, n_present = len(tested), (tested > 0).sum(axis=1, keepdims=True)
    if is_balanced:
        weights, levels = (tested > 0) / np.maximum(tested * n_present, 1), 1 / n_present[:, 0]
    else:
        weights = np.ones_like(tested) / tested.sum(axis=1, keepdims=True)
        levels = (tested * weights).max(axis=1)
    weights = weights[design.subjects] / n_subjects
    widening, critical = MUTUAL_WIDENING if is_mutual else 1.0, stats.norm.isf(LEVEL)
    stakes = _sums(design.units, truth * n_tests * weights).sum(axis=1)
    # A score moves by whole units, which a smooth curve must allow half a step for.
    half_step = float(stakes @ stakes / stakes.sum() / 2)
    log_ways = _log_ways(design, is_mutual, is_pooled)

    def test(counts: np.ndarray) -> tuple[float, float, np.ndarray]:
        means, variances = _moments(design, counts * weights)
        start = max(means.sum(), levels.mean()) + half_step
        spread = max(widening * math.sqrt(variances.sum()), 1e-9)
        p = stats.norm.sf(((counts * weights * truth).sum() - start) / spread)
        own = np.maximum(n_subjects * means, levels) + n_subjects * (
            half_step + critical * widening * np.sqrt(variances)
        )
        return max(float(p), math.exp(-min(log_ways, 700))), start + critical * spread, own

    p, bound, subject_bounds = test(votes)
    needed = None
    if (best_p := test(truth * n_tests)[0]) >= LEVEL:
        p, bound, needed = max(p, best_p), 1.0, _units_needed(design, log_ways)
    n_effective = float(stakes.sum() ** 2 / (stakes @ stakes) / widening**2)
    return Chance(
        p, float(levels.mean()), min(bound, 1.0), needed, levels, np.minimum(subject_bounds, 1), n_effective
    )


def _sums(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(n_groups, n_columns) from (n_rows, n_columns)."""
    return np.stack([np.bincount(groups, column) for column in values.T], axis=1)


def _moments(design: Design, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each subject's part of the mean and variance of the score, as units trade labels within their strata.

    Args:
        gains: (n_trials, n_classes), what each trial would add to the score if it had each label.
    """
    firsts = np.unique(design.units, return_index=True)[1]
    strata, subjects = design.strata[firsts], design.subjects[firsts]
    gains, sizes = _sums(design.units, gains), np.bincount(strata)[strata, None]
    shares = _sums(strata, np.eye(design.n_classes)[design.labels[firsts]])[strata] / sizes
    means = (gains * shares).sum(axis=1)
    residuals = gains - means[:, None]
    residuals -= _sums(strata, residuals)[strata] / sizes
    variances = (shares * residuals**2 * sizes / np.maximum(sizes - 1, 1)).sum(axis=1)
    return np.bincount(subjects, means), np.bincount(subjects, variances)


def _log_ways(design: Design, is_mutual: bool, is_pooled: bool) -> float:
    """The log of how many ways to label the units could give different scores. One over them is the least p."""
    firsts = np.unique(design.units, return_index=True)[1]
    strata = design.strata[firsts]
    counts = _sums(strata, np.eye(design.n_classes)[design.labels[firsts]])
    of_strata = gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)
    if not is_mutual:
        return float(of_strata.sum())
    # Trained and tested on the same units, a model scores the same if the classes swap names.
    owners = design.subjects[firsts][np.unique(strata, return_index=True)[1]] * (not is_pooled)
    return float(np.maximum(np.bincount(owners, of_strata) - gammaln(design.n_classes + 1), 0).sum())


def _units_needed(design: Design, log_ways: float) -> int:
    """For one subject with equal classes, it takes four units of each."""
    in_proportion = design.n_units * -math.log(LEVEL) / log_ways if log_ways > 1 else 0
    return max(math.ceil(in_proportion), 4 * design.n_classes, design.n_units + design.n_classes)
