"""Tests between methods, on one score per subject. Folds and windows share data and are never the unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

ALPHA = 0.05
PAIRED_TESTS = ("wilcoxon", "t")
ALTERNATIVES = ("two-sided", "greater", "less")
CORRECTIONS = ("holm", "bonferroni", "none")
OMNIBUS_TESTS = ("friedman", "quade")
# 7/45 - 6/45 and 3/45 - 2/45 are a tie, though their last bits differ.
_DECIMALS = 10
# Up to here SciPy tries every assignment of signs too, but far more slowly.
_MAX_ENUMERATED = 13


@dataclass(frozen=True)
class PairedTest:
    """The first method against the second; positive effects favour the first.

    Attributes:
        interval: Student's two-sided 95% interval of the mean `difference`.
        cohens_dz: The mean difference over its standard deviation; NaN if it is the same gain for all.
        rank_biserial: The share of signed ranks for the first method less that against it, -1 to 1.
    """

    difference: float
    interval: tuple[float, float]
    cohens_dz: float
    rank_biserial: float
    wins: int
    ties: int
    losses: int
    p: float


def paired_test(
    first: np.ndarray,
    second: np.ndarray,
    test: str = "wilcoxon",
    alternative: str = "two-sided",
    widening: float = 1.0,
) -> PairedTest:
    """Both are (n_subjects,), with two or more. "greater" asks whether `first` is the higher.

    Args:
        widening: How many times more the mean difference varies than it would for independent subjects.
    """
    gains = np.round(np.asarray(first, float) - second, _DECIMALS)
    n, mean = len(gains), float(np.round(gains.mean(), _DECIMALS)) + 0.0
    spread = float(gains.std(ddof=1)) if np.ptp(gains) else 0.0
    margin = widening * float(stats.t.ppf(1 - ALPHA / 2, n - 1)) * spread / math.sqrt(n)
    changed = gains[gains != 0]
    ranks = stats.rankdata(np.abs(changed))
    if not len(changed):
        p = 1.0
    elif test == "t" and spread:
        p = _tail(stats.t(n - 1), gains.mean() / (widening * spread / math.sqrt(n)), alternative)
    elif n <= _MAX_ENUMERATED or test == "t":  # t has no value without a spread, but the signs still count
        p = _widened(_signed_rank_p(ranks, changed > 0, alternative), alternative, widening)
    else:
        p = _widened(stats.wilcoxon(gains, alternative=alternative).pvalue, alternative, widening)
    return PairedTest(
        difference=mean,
        interval=(mean - margin, mean + margin),
        cohens_dz=mean / spread if spread else math.nan if mean else 0.0,
        rank_biserial=float(ranks @ np.sign(changed) / ranks.sum()) if len(changed) else 0.0,
        wins=int((gains > 0).sum()),
        ties=n - len(changed),
        losses=int((gains < 0).sum()),
        p=float(p),
    )


def _tail(distribution: Any, statistic: float, alternative: str) -> float:
    tails = {"greater": distribution.sf(statistic), "less": distribution.cdf(statistic)}
    return tails.get(alternative, 2 * min(tails.values()))


def _widened(p: float, alternative: str, widening: float) -> float:
    """The p-value of a normal deviate that is smaller by `widening`."""
    n_tails = 2 if alternative == "two-sided" else 1
    return p if widening == 1 else float(n_tails * stats.norm.sf(stats.norm.isf(p / n_tails) / widening))


def _signed_rank_p(ranks: np.ndarray, is_positive: np.ndarray, alternative: str) -> float:
    """Exact, with ties too. Tied ranks end in a half, so doubled ranks are whole."""
    doubled = np.rint(2 * ranks).astype(int)
    chances = np.zeros(doubled.sum() + 1)
    chances[0] = 1
    for rank in doubled:
        chances = (chances + np.roll(chances, rank)) / 2
    observed = doubled[is_positive].sum()
    tails = {"greater": chances[observed:].sum(), "less": chances[: observed + 1].sum()}
    return tails.get(alternative, min(1.0, 2 * min(tails.values())))


def smallest_p(n_subjects: int, alternative: str = "two-sided", widening: float = 1.0) -> float:
    """What the signed-rank test gives if every subject favours the same method."""
    return _widened(
        min(1.0, (2 if alternative == "two-sided" else 1) * 0.5**n_subjects), alternative, widening
    )


def subjects_needed(n_corrected: int, alternative: str = "two-sided", widening: float = 1.0) -> int:
    """The fewest with which a signed-rank p, corrected for this many tests, can be significant."""
    n_subjects = 1
    while smallest_p(n_subjects, alternative, widening) * n_corrected >= ALPHA:
        n_subjects += 1
    return n_subjects


def corrected(p_values: Sequence[float], correction: str) -> np.ndarray:
    """P-values that hold the chance of any false finding among them at the level they are compared with."""
    p = np.asarray(p_values, float)
    if correction != "holm":
        return np.minimum(1, p * (len(p) if correction == "bonferroni" else 1))
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(1, adjusted)


@dataclass(frozen=True)
class RankTest:
    """Whether several methods differ at all, and Nemenyi's test of which do.

    Attributes:
        statistic: Friedman's chi-square, with one entry in `degrees`, or Quade's F, with two.
        kendalls_w: How far the subjects agree on the order, 0 to 1.
        mean_ranks: (n_methods,); 1 is the best.
        critical_difference: Mean ranks further apart than this differ at ALPHA.
        nemenyi_p: (n_methods, n_methods).
    """

    statistic: float
    degrees: tuple[int, ...]
    p: float
    kendalls_w: float
    mean_ranks: np.ndarray
    critical_difference: float
    nemenyi_p: np.ndarray

    def alike(self) -> list[list[int]]:
        """The largest sets of methods that cannot be told apart, each from its best rank down."""
        order = np.argsort(self.mean_ranks, kind="stable")
        reach = self.critical_difference if self.p < ALPHA else math.inf
        sets: list[list[int]] = []
        for start, best in enumerate(order):
            members = [int(m) for m in order[start:] if self.mean_ranks[m] - self.mean_ranks[best] <= reach]
            if len(members) > 1 and (not sets or members[-1] != sets[-1][-1]):
                sets.append(members)
        return sets


def rank_test(scores: np.ndarray, test: str = "friedman", widening: float = 1.0) -> RankTest:
    """`scores` is (n_subjects, n_methods), at least 2 by 3; higher is better. `widening` is as above."""
    scores = np.round(np.asarray(scores, float), _DECIMALS + 2)
    n, k = scores.shape
    ranks = stats.rankdata(-scores, axis=1)
    chi_square, p = stats.friedmanchisquare(*scores.T) if np.ptp(scores, axis=1).any() else (0.0, 1.0)
    statistic, p = _quade(scores, ranks) if test == "quade" else (chi_square, p)
    degrees = (k - 1, (n - 1) * (k - 1)) if test == "quade" else (k - 1,)
    if widening != 1 and math.isfinite(statistic):
        statistic /= widening**2
        p = (stats.f if test == "quade" else stats.chi2).sf(statistic, *degrees)
    mean_ranks, unit = ranks.mean(axis=0), widening * math.sqrt(k * (k + 1) / (12 * n))
    gaps, places = np.unique(np.abs(mean_ranks[:, None] - mean_ranks).round(_DECIMALS), return_inverse=True)
    return RankTest(
        statistic=float(statistic),
        degrees=degrees,
        p=float(p),
        kendalls_w=float(chi_square / (n * (k - 1))),
        mean_ranks=mean_ranks,
        critical_difference=float(stats.studentized_range.ppf(1 - ALPHA, k, np.inf) * unit),
        nemenyi_p=stats.studentized_range.sf(gaps / unit, k, np.inf)[places].reshape(k, k),
    )


def _quade(scores: np.ndarray, ranks: np.ndarray) -> tuple[float, float]:
    """Subjects on whom the methods differ more count more (Quade 1979)."""
    n, k = scores.shape
    weighted = stats.rankdata(np.ptp(scores, axis=1).round(_DECIMALS))[:, None] * (ranks - (k + 1) / 2)
    total, between = (weighted**2).sum(), (weighted.sum(axis=0) ** 2).sum() / n
    if not total:
        return 0.0, 1.0
    if math.isclose(total, between):  # every subject gives the same order, with the same weight
        _, sizes = np.unique(ranks[0], return_counts=True)
        return math.inf, (math.prod(map(math.factorial, sizes)) / math.factorial(k)) ** (n - 1)
    statistic = (n - 1) * between / (total - between)
    return statistic, stats.f.sf(statistic, k - 1, (n - 1) * (k - 1))
