"""Paired tests of two methods over several data sets, after Jayaram and Barachant (2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from bcibench.evaluation.statistics import PairedTest, paired_tests, signed_ranks


@dataclass(frozen=True)
class Sample:
    """One data set's part in the tests.

    Attributes:
        gains: (n_pairs, n_subjects), the first method's score less the second's; two or more subjects.
        widenings: (n_pairs,), as in `paired_test`.
        people: Who the subjects are. Someone who is in two data sets has one name in both.
    """

    gains: np.ndarray
    widenings: np.ndarray
    people: Sequence[str]


@dataclass(frozen=True)
class CombinedTest:
    """The first method against the second. `parts` are the data sets' two-sided tests, and `z` their joint deviate."""

    parts: Sequence[PairedTest]
    difference: float
    interval: tuple[float, float]
    cohens_dz: float
    z: float
    p: float


def combined_tests(
    samples: Sequence[Sample], test: str = "wilcoxon", alternative: str = "two-sided"
) -> list[CombinedTest]:
    """A test for each pair, by Stouffer's method. Each data set weighs as the square root of its subjects.

    A data set's p-value becomes a normal deviate with the sign of its effect, so that opposite effects cancel.
    """
    by_sample = [paired_tests(own.gains, test, "two-sided", own.widenings) for own in samples]

    def table(attribute: str) -> np.ndarray:
        """(n_pairs, n_samples)."""
        return np.array([[getattr(part, attribute) for part in parts] for parts in by_sample]).swapaxes(0, 1)

    weights = np.sqrt([len(own.people) for own in samples])
    weights /= weights.sum()
    sides = np.sign(table("difference" if test == "t" else "rank_biserial"))
    deviates = sides * stats.norm.isf(np.maximum(table("p") / 2, np.finfo(float).tiny))
    terms = [own.gains if test == "t" else signed_ranks(own.gains) for own in samples]
    z = deviates @ weights / _spread_of_sum(np.broadcast_to(weights, deviates.shape), terms, samples)
    tails = {
        "greater": stats.norm.sf(z),
        "less": stats.norm.cdf(z),
        "two-sided": 2 * stats.norm.sf(np.abs(z)),
    }
    differences = table("difference") @ weights
    residuals = [own.gains - own.gains.mean(axis=1, keepdims=True) for own in samples]
    margins = _spread_of_sum(weights * (table("interval")[..., 1] - table("difference")), residuals, samples)
    columns = differences, margins, table("cohens_dz") @ weights, z, tails[alternative]
    return [
        CombinedTest(parts, difference, (difference - margin, difference + margin), dz, own_z, p)
        for parts, difference, margin, dz, own_z, p in zip(
            zip(*by_sample, strict=True), *(column.tolist() for column in columns), strict=True
        )
    ]


def _spread_of_sum(spreads: np.ndarray, terms: Sequence[np.ndarray], samples: Sequence[Sample]) -> np.ndarray:
    """(n_pairs,), of a sum over the samples whose parts have `spreads` (n_pairs, n_samples).

    Each part adds up `terms` (n_pairs, n_subjects). Two parts are correlated through the people whom they share.
    """
    variances = (spreads**2).sum(axis=1)
    for a, b in combinations(range(len(samples)), 2):
        _, in_a, in_b = np.intersect1d(samples[a].people, samples[b].people, return_indices=True)
        if len(in_a):
            norms = np.linalg.norm(terms[a], axis=1) * np.linalg.norm(terms[b], axis=1)
            correlations = (terms[a][:, in_a] * terms[b][:, in_b]).sum(axis=1) / np.maximum(norms, 1e-12)
            variances += 2 * np.maximum(correlations, 0) * spreads[:, a] * spreads[:, b]
    return np.sqrt(variances)
