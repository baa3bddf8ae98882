"""The test against chance that every run gets: a restricted permutation test, approximated without refitting.

If the signal says nothing about the class, the units of the design may exchange labels. The score of the fixed
predictions under all such permutations has a mean and a variance in closed form (Hoeffding 1951).
An order of the classes that is not random raises the variance if it is regular, and the mean if it follows
the time.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import gammaln, ndtr

from bcibench.evaluation.order import serial_variance_ratio
from bcibench.trials.design import Design

LEVEL = 0.05
# Where two trials each help to predict the other, their hits are correlated. For a linear decoder on independent
# trials that raises the variance by up to 1 + 2 / pi, and so the spread by 1.28. The rest is a margin for other
# decoders. It is an approximation and no bound, which benchmarks/null_eeg.py and null_studies.py check.
MUTUAL_WIDENING = 1.35
# Below this p-value, the time alone counts as predicting the class. A random order seldom gets there.
_TIME_LEVEL = 0.02
_NOTABLE_WIDENING = 1.25
_CRITICAL = float(stats.norm.isf(LEVEL))
_TINY = 1e-9


@dataclass(frozen=True)
class Chance:
    """A score beats chance if it exceeds `bound`, which is so exactly if `p_value` is below LEVEL.

    Attributes:
        level: What the best guess scores without the signal.
        can_tell: Whether a perfect score would have been significant.
        n_units_needed: Roughly, if it would not for lack of units; else None.
        time_score: What the time alone scores, if that predicts the class. A score must then beat it.
        order_widening: How much wider the spread of lucky scores is than in a random order.
        subjects: A row for each subject tested alone, with `chance_level`, `chance_bound` and `p_value`.
        n_effective: How many independent, equally weighted decisions the score is worth.
    """

    p_value: float
    level: float
    bound: float
    can_tell: bool
    n_units_needed: int | None
    time_score: float | None
    order_widening: float
    subjects: pd.DataFrame
    n_effective: float

    @property
    def has_regular_order(self) -> bool:
        return self.order_widening > _NOTABLE_WIDENING


@dataclass(frozen=True)
class _Luck:
    """Scores and what luck would make of them. Each array has an entry per subject, or one for their mean.

    Attributes:
        mean, variance: Of the score as labels are permuted among units.
        level: What can be scored without the signal. A score must beat this as well as `mean`.
        half_step: A score moves in steps, which a smooth curve must allow half of.
        log_ways: The log of how many labellings could give different scores. One over them is the least p.
    """

    score: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    level: np.ndarray
    half_step: np.ndarray
    log_ways: np.ndarray

    def over_subjects(self, log_ways: float) -> "_Luck":
        n = len(self.score)
        return _Luck(
            score=self.score.mean(keepdims=True),
            mean=self.mean.mean(keepdims=True),
            variance=self.variance.mean(keepdims=True) / n,
            level=self.level.mean(keepdims=True),
            half_step=self.half_step.mean(keepdims=True) / n,
            log_ways=np.array([log_ways]),
        )

    @property
    def p_value(self) -> np.ndarray:
        p = ndtr((self._start - self.score) / self._spread)
        return np.maximum(p, np.exp(-np.minimum(self.log_ways, 700)))

    @property
    def bound(self) -> np.ndarray:
        bound = np.minimum(self._start + _CRITICAL * self._spread, 1)
        return np.where(self.log_ways > -math.log(LEVEL), bound, 1.0)

    @property
    def _start(self) -> np.ndarray:
        return np.maximum(self.mean, self.level) + self.half_step

    @property
    def _spread(self) -> np.ndarray:
        return np.maximum(np.sqrt(self.variance), _TINY)


def against_chance(
    design: Design,
    votes: np.ndarray,
    is_balanced: bool,
    is_mutual: bool,
    is_pooled: bool,
    time_votes: np.ndarray | None = None,
) -> Chance:
    """Of the accuracy or the balanced accuracy, averaged over subjects.

    Args:
        design: Of the tested trials.
        votes: (n_trials, n_classes), how many folds gave each trial to each class.
        is_mutual: As in `Independence`.
        is_pooled: Whether the subjects share their models.
        time_votes: Likewise, of a model that knows only the time.
    """
    n_tests, truth = votes.sum(axis=1, keepdims=True), np.eye(design.n_classes)[design.labels]
    weights, levels = _weights(design, truth * n_tests, is_balanced)
    widening = MUTUAL_WIDENING if is_mutual else 1.0
    trial_stakes = (truth * n_tests * weights).sum(axis=1)
    stakes = np.bincount(design.units, trial_stakes)
    if is_mutual:
        half_steps = np.bincount(design.subjects, trial_stakes**2) / 2
    else:  # with no widening to spare, allow for units whose trials are all right or all wrong
        half_steps = np.bincount(design.subjects[design.firsts], stakes**2) / 2
    own_ways, log_ways = _log_ways(design, is_mutual, is_pooled)

    def luck_of(counts: np.ndarray, in_order: bool = True) -> _Luck:
        means, variances = _moments(design, counts * weights, in_order)
        scores = np.bincount(design.subjects, (counts * weights * truth).sum(axis=1))
        return _Luck(scores, means, widening**2 * variances, levels, half_steps, own_ways)

    real, perfect, time_score = luck_of(votes), luck_of(truth * n_tests), None
    if time_votes is not None:
        time = luck_of(time_votes * n_tests / time_votes.sum(axis=1, keepdims=True), in_order=False)
        if time.over_subjects(log_ways).p_value[0] < _TIME_LEVEL or time.score.mean() > 1 - _TINY:
            time_score = float(time.score.mean())
            real, perfect = (replace(own, level=np.maximum(levels, time.score)) for own in (real, perfect))
    whole, best_p = real.over_subjects(log_ways), perfect.over_subjects(log_ways).p_value[0]
    can_tell = bool(best_p < LEVEL)
    in_random_order = luck_of(votes, in_order=False).variance.sum()
    return Chance(
        p_value=float(whole.p_value[0] if can_tell else max(whole.p_value[0], best_p)),
        level=float(levels.mean()),
        bound=float(whole.bound[0]) if can_tell else 1.0,
        can_tell=can_tell,
        n_units_needed=None if can_tell or time_score is not None else _units_needed(design, log_ways),
        time_score=time_score,
        order_widening=math.sqrt(real.variance.sum() / in_random_order) if in_random_order > 0 else 1.0,
        subjects=pd.DataFrame({"chance_level": levels, "chance_bound": real.bound, "p_value": real.p_value}),
        n_effective=float(stakes.sum() ** 2 / (stakes @ stakes) / widening**2),
    )


def _sums(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(n_groups, n_columns) from (n_rows, n_columns)."""
    return np.stack([np.bincount(groups, column) for column in values.T], axis=1)


def _weights(design: Design, tests: np.ndarray, is_balanced: bool) -> tuple[np.ndarray, np.ndarray]:
    """What a hit adds to its subject's score, (n_trials, n_classes), and each subject's best guess.

    Args:
        tests: (n_trials, n_classes), how often each trial is tested, in the column of its class.
    """
    tested = _sums(design.subjects, tests)
    if is_balanced:
        n_present = (tested > 0).sum(axis=1, keepdims=True)
        weights, levels = (tested > 0) / np.maximum(tested * n_present, 1), 1 / n_present[:, 0]
    else:
        weights = np.ones_like(tested) / tested.sum(axis=1, keepdims=True)
        levels = (tested * weights).max(axis=1)
    return weights[design.subjects], levels


def _moments(design: Design, gains: np.ndarray, in_order: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of each subject's score, as labels are permuted within their strata.

    Args:
        gains: (n_trials, n_classes), what each trial would add to the score if it had each label.
        in_order: Whether to raise the variance where the order of the labels calls for it.
    """
    strata, subjects = design.strata[design.firsts], design.subjects[design.firsts]
    gains, sizes = _sums(design.units, gains), np.bincount(strata)[strata, None]
    truth = np.eye(design.n_classes)[design.labels[design.firsts]]
    shares = _sums(strata, truth)[strata] / sizes
    means = (gains * shares).sum(axis=1)
    residuals = gains - means[:, None]
    residuals -= _sums(strata, residuals)[strata] / sizes
    variances = (shares * residuals**2 * sizes / np.maximum(sizes - 1, 1)).sum(axis=1)
    ratios = np.ones(len(variances))
    for units in design.sequences if in_order else ():
        ratios[units] = serial_variance_ratio(truth[units] - shares[units], residuals[units])
    at_random, as_ordered = np.bincount(subjects, variances), np.bincount(subjects, variances * ratios)
    return np.bincount(subjects, means), np.maximum(at_random, as_ordered)


def _log_ways(design: Design, is_mutual: bool, is_pooled: bool) -> tuple[np.ndarray, float]:
    """`_Luck.log_ways` of each subject, and of them all."""
    strata = design.strata[design.firsts]
    counts = _sums(strata, np.eye(design.n_classes)[design.labels[design.firsts]])
    of_strata = gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)
    owners = design.subjects[design.firsts][np.unique(strata, return_index=True)[1]]
    own = np.bincount(owners, of_strata, design.subjects.max() + 1)
    # Trained and tested on the same units, a model scores the same if the classes swap names.
    swaps = gammaln(design.n_classes + 1) if is_mutual else 0.0
    if is_pooled:
        return own, max(float(own.sum() - swaps), 0.0)
    own = np.maximum(own - swaps, 0)
    return own, float(own.sum())


def _units_needed(design: Design, log_ways: float) -> int:
    """For one subject with equal classes, it takes four units of each."""
    in_proportion = design.n_units * -math.log(LEVEL) / log_ways if log_ways > 1 else 0
    return max(math.ceil(in_proportion), 4 * design.n_classes, design.n_units + design.n_classes)
