"""The statistics of a set of comparable runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, check_choice, listing
from bcibench.evaluation import intervals, statistics
from bcibench.evaluation.meta_analysis import CombinedTest
from bcibench.evaluation.metrics import METRICS
from bcibench.results.ranking import Ranking
from bcibench.results.seeds import MethodResult, shared_training
from bcibench.results.settings import method_of, plain_label
from bcibench.results.verdict import shared_metric

Test = TypeVar("Test", statistics.PairedTest, CombinedTest)
# Hundreds of methods make so many pairs that their differences are taken in batches, to save memory.
_PAIRS_AT_ONCE = 5000


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What to test. `baseline` is a method's name, label or folder; without one, every pair is tested.

    The `metric` "auto" is each set's primary one: accuracy, or balanced accuracy where classes are unequal.
    """

    metric: str = "auto"
    test: str = "wilcoxon"
    correction: str = "holm"
    omnibus: str = "friedman"
    baseline: str = ""
    alternative: str = "two-sided"
    seeds: str = "average"

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, ("auto", *METRICS))
        check_choice("test", self.test, statistics.PAIRED_TESTS)
        check_choice("correction", self.correction, statistics.CORRECTIONS)
        check_choice("omnibus", self.omnibus, statistics.OMNIBUS_TESTS)
        check_choice("alternative", self.alternative, statistics.ALTERNATIVES)
        check_choice("seeds", self.seeds, ("average", "separate"))
        if self.alternative != "two-sided" and not self.baseline:
            raise BcibenchError(
                f"alternative={self.alternative} needs baseline=METHOD. Otherwise the scores would choose the side."
            )


@dataclass(frozen=True)
class Pair(Generic[Test]):
    """`first` and `second` are positions in the set."""

    first: int
    second: int
    test: Test
    corrected_p: float

    @property
    def is_significant(self) -> bool:
        return self.corrected_p < statistics.ALPHA


@dataclass(frozen=True)
class Comparison:
    """A set with its tests. A leaky set has none, and neither has one with a single method or subject.

    Attributes:
        scores: A row per subject and a column per method; NaN where a method has no score.
        baseline: The position of the plan's baseline, if it is in this set.
        alternative: The side tested here; two-sided in a set without the baseline.
        widening: How many times wider the tests are made, at most, because the subjects share trained models.
    """

    set: Ranking
    plan: Plan
    scores: pd.DataFrame
    baseline: int | None
    alternative: str
    pairs: list[Pair[statistics.PairedTest]]
    ranks: statistics.RankTest | None
    widening: float = 1.0

    @property
    def paired(self) -> np.ndarray:
        """(n_subjects, n_methods), of the subjects that every method scored."""
        return self.scores.dropna().to_numpy()


def compare(ranking: Ranking, plan: Plan) -> Comparison:
    methods = ranking.methods
    if plan.metric == "auto":
        plan = replace(plan, metric=shared_metric(method.summary for method in methods))
    scores, baseline = subject_scores(methods, plan.metric), _position(ranking, plan.baseline)
    paired = scores.dropna().to_numpy()
    alternative = "two-sided" if baseline is None else plan.alternative
    if ranking.is_leaky or min(paired.shape) < 2:
        return Comparison(ranking, plan, scores, baseline, alternative, [], None)
    places = pair_places(len(methods), baseline)
    factors, tests = widenings(methods, places, plan.metric), []
    for start in range(0, len(places), _PAIRS_AT_ONCE):
        batch = slice(start, start + _PAIRS_AT_ONCE)
        gains = paired.T[places[batch, 0]] - paired.T[places[batch, 1]]
        tests += statistics.paired_tests(gains, plan.test, alternative, factors[batch])
    ranks = statistics.rank_test(paired, plan.omnibus, float(factors.mean())) if len(methods) > 2 else None
    pairs = corrected_pairs(places, tests, plan.correction)
    return Comparison(ranking, plan, scores, baseline, alternative, pairs, ranks, float(factors.max()))


def subject_scores(methods: Sequence[MethodResult], metric: str) -> pd.DataFrame:
    """A row per subject and a column per method."""
    columns = [{name: own[metric] for name, own in method.summary["subjects"].items()} for method in methods]
    return pd.DataFrame(columns, dtype=float).T


def pair_places(n_methods: int, baseline: int | None) -> np.ndarray:
    """(n_pairs, 2). The best method is known only afterwards, so testing it against the rest must pay for all."""
    if baseline is None:
        return np.transpose(np.triu_indices(n_methods, 1))
    others = np.delete(np.arange(n_methods), baseline)
    return np.c_[others, np.full_like(others, baseline)]


def corrected_pairs(places: np.ndarray, tests: Sequence[Test], correction: str) -> list[Pair[Test]]:
    p_values = statistics.corrected([test.p for test in tests], correction).tolist()
    return [Pair(a, b, test, p) for (a, b), test, p in zip(places.tolist(), tests, p_values, strict=True)]


def widenings(methods: Sequence[MethodResult], places: np.ndarray, metric: str) -> np.ndarray:
    """For each pair of methods, what allows for the training sets that its subjects share."""

    @cache
    def by_source(place: int) -> pd.DataFrame:
        first, *others = (
            intervals.pair_scores(run.predictions, run.summary["classes"])[metric]
            for run in methods[place].seeds
        )
        return first + sum(other - first for other in others) / (1 + len(others))

    factors = np.array([shared_training(method.summary) for method in methods])[places].max(axis=1)
    is_pairwise = np.array([method.summary["evaluation"] == "pairwise" for method in methods])
    for pair in np.flatnonzero(is_pairwise[places].all(axis=1)):
        factors[pair] = intervals.pairwise_widening(by_source(places[pair, 0]) - by_source(places[pair, 1]))
    return factors


def _position(ranking: Ranking, name: str) -> int | None:
    """The method with this label or folder; else the only one with this name, such as csp_lda or eegnet."""
    if not name:
        return None
    path = Path(name).resolve()
    for position, method in enumerate(ranking.methods):
        is_folder = any(name == run.folder.name or path == run.folder.resolve() for run in method.seeds)
        if is_folder or plain_label(name) in (ranking.labels[position], ranking.names[position]):
            return position
    found = [place for place, own in enumerate(ranking.settings) if name == method_of(own)]
    found = found or [place for place, own in enumerate(ranking.methods) if name in _model_names(own)]
    if len(found) > 1:
        labels = listing(f"'{ranking.labels[place]}'" for place in found)
        raise BcibenchError(f"baseline '{name}' fits several rows of {ranking.title}. Name one of: {labels}.")
    return found[0] if found else None


def _model_names(method: MethodResult) -> list[str]:
    """The model's own name, and that of the choice which was typed for it."""
    words = [word for run in method.seeds for word in run.summary.get("command") or ()]
    return [
        method.summary["model"],
        *(word.removeprefix("model=") for word in words if word.startswith("model=")),
    ]
