"""Tests between methods, on one score per subject. Folds and windows share data and are never the unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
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
# Up to these numbers of subjects, with ties and without, SciPy's signed-rank test is exact too.
_MAX_ENUMERATED, _MAX_EXACT = 13, 50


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
    return paired_tests((np.asarray(first, float) - second)[None], test, alternative, np.array([widening]))[0]


def paired_tests(gains: np.ndarray, test: str, alternative: str, widenings: np.ndarray) -> list[PairedTest]:
    """`paired_test` of many pairs at once, from their differences (n_pairs, n_subjects) and widenings (n_pairs,)."""
    gains, n = np.round(gains, _DECIMALS), gains.shape[1]
    means = np.round(gains.mean(axis=1), _DECIMALS) + 0.0
    spreads = np.where(np.ptp(gains, axis=1) > 0, gains.std(axis=1, ddof=1), 0)
    errors = widenings * spreads / math.sqrt(n)
    margins = stats.t.ppf(1 - ALPHA / 2, n - 1) * errors
    ranks = signed_ranks(gains)
    greater, less = _signed_rank_tails(ranks, is_exact=n <= _MAX_ENUMERATED or test == "t")
    p = _widened(_sided(greater, less, alternative), alternative, widenings)
    with np.errstate(divide="ignore", invalid="ignore"):
        if test == "t":  # t has no value without a spread, but the signs still count
            t = gains.mean(axis=1) / errors
            p = np.where(spreads > 0, _sided(stats.t.sf(t, n - 1), stats.t.cdf(t, n - 1), alternative), p)
        cohens_dz = np.where(spreads > 0, means / spreads, np.where(means == 0, 0, np.nan))
    rank_biserial = ranks.sum(axis=1) / np.maximum(np.abs(ranks).sum(axis=1), 1)
    wins, losses = (gains > 0).sum(axis=1), (gains < 0).sum(axis=1)
    columns = means, margins, cohens_dz, rank_biserial, wins, losses, np.where(wins + losses > 0, p, 1.0)
    return [
        PairedTest(mean, (mean - margin, mean + margin), dz, r, won, n - won - lost, lost, own_p)
        for mean, margin, dz, r, won, lost, own_p in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]


def signed_ranks(gains: np.ndarray) -> np.ndarray:
    """The rank of each difference's size along the last axis, with its sign. Differences of 0 are not ranked."""
    gains = np.round(gains, _DECIMALS)
    return np.sign(gains) * (
        stats.rankdata(np.abs(gains), axis=-1) - (gains == 0).sum(axis=-1, keepdims=True)
    )


def _sided(greater: np.ndarray, less: np.ndarray, alternative: str) -> np.ndarray:
    if alternative == "two-sided":
        return np.minimum(1, 2 * np.minimum(greater, less))
    return greater if alternative == "greater" else less


def _widened(p: Any, alternative: str, widening: Any) -> np.ndarray:
    """The p-value of a normal deviate that is smaller by `widening`."""
    n_tails = 2 if alternative == "two-sided" else 1
    return np.where(widening == 1, p, n_tails * stats.norm.sf(stats.norm.isf(p / n_tails) / widening))


def _signed_rank_tails(ranks: np.ndarray, is_exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """The chances of a sum of signed ranks as high and as low as each row's, exact wherever SciPy's is."""
    deviates = ranks.sum(axis=1) / np.sqrt(np.maximum((ranks**2).sum(axis=1), 1))
    greater, less = stats.norm.sf(deviates), stats.norm.cdf(deviates)
    # Tied ranks end in a half, so doubled ranks are whole.
    doubled = np.sort(np.rint(2 * np.abs(ranks)).astype(int), axis=1)
    n = ranks.shape[1]
    has_no_ties = (doubled == 2 * np.arange(1, n + 1)).all(axis=1)
    observed = np.rint(2 * np.maximum(ranks, 0).sum(axis=1)).astype(int)
    for row in np.flatnonzero(is_exact | (has_no_ties & (n <= _MAX_EXACT))):
        at_most = _rank_sum_distribution(tuple(doubled[row].tolist()))
        greater[row], less[row] = at_most[-1 - observed[row]], at_most[observed[row]]  # it is symmetric
    return greater, less


@lru_cache(maxsize=4096)
def _rank_sum_distribution(ranks: tuple[int, ...]) -> np.ndarray:
    """The chance of each sum or a lower one, if every rank counts or not by the toss of a coin."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return chances.cumsum()


def smallest_p(n_subjects: int, alternative: str = "two-sided", widening: float = 1.0) -> float:
    """What the signed-rank test gives if every subject favours the same method."""
    n_tails = 2 if alternative == "two-sided" else 1
    return float(_widened(min(1.0, n_tails * 0.5**n_subjects), alternative, widening))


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
        rank_error: The standard error of a mean rank, as Nemenyi's test takes it.
    """

    statistic: float
    degrees: tuple[int, ...]
    p: float
    kendalls_w: float
    mean_ranks: np.ndarray
    critical_difference: float
    rank_error: float

    @property
    def nemenyi_p(self) -> np.ndarray:
        """(n_methods, n_methods). Each is an integral, which takes long for hundreds of methods."""
        gaps, k = np.abs(self.mean_ranks[:, None] - self.mean_ranks), len(self.mean_ranks)
        distinct, places = np.unique(gaps.round(_DECIMALS), return_inverse=True)
        return stats.studentized_range.sf(distinct / self.rank_error, k, np.inf)[places].reshape(k, k)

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
    return RankTest(
        statistic=float(statistic),
        degrees=degrees,
        p=float(p),
        kendalls_w=float(chi_square / (n * (k - 1))),
        mean_ranks=mean_ranks,
        critical_difference=float(stats.studentized_range.ppf(1 - ALPHA, k, np.inf) * unit),
        rank_error=unit,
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
