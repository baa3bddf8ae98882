"""The statistics of a set of comparable runs."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bcibench.comparison.rankings import Ranking
from bcibench.core.errors import BcibenchError, check_choice
from bcibench.evaluation import intervals, statistics
from bcibench.evaluation.metrics import METRICS
from bcibench.results.folder import Result
from bcibench.results.verdict import shared_metric


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What to test. `baseline` is a run's label or folder; without one, every pair is tested.

    The `metric` "auto" is each set's primary one: accuracy, or balanced accuracy where classes are unequal.
    """

    metric: str = "auto"
    test: str = "wilcoxon"
    correction: str = "holm"
    omnibus: str = "friedman"
    baseline: str = ""
    alternative: str = "two-sided"

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, ("auto", *METRICS))
        check_choice("test", self.test, statistics.PAIRED_TESTS)
        check_choice("correction", self.correction, statistics.CORRECTIONS)
        check_choice("omnibus", self.omnibus, statistics.OMNIBUS_TESTS)
        check_choice("alternative", self.alternative, statistics.ALTERNATIVES)
        if self.alternative != "two-sided" and not self.baseline:
            raise BcibenchError(
                f"alternative={self.alternative} needs baseline=RUN. Otherwise the scores would choose the side."
            )


@dataclass(frozen=True)
class Pair:
    """`first` and `second` are positions in the set."""

    first: int
    second: int
    test: statistics.PairedTest
    corrected_p: float

    @property
    def is_significant(self) -> bool:
        return self.corrected_p < statistics.ALPHA


@dataclass(frozen=True)
class Comparison:
    """A set with its tests. A leaky set has none, and neither has one with a single run or subject.

    Attributes:
        scores: A row per subject and a column per run; NaN where a run has no score.
        baseline: The position of the plan's baseline, if it is in this set.
        alternative: The side tested here; two-sided in a set without the baseline.
        widening: How many times wider the tests are made, at most, because the subjects share trained models.
    """

    set: Ranking
    plan: Plan
    scores: pd.DataFrame
    baseline: int | None
    alternative: str
    pairs: list[Pair]
    ranks: statistics.RankTest | None
    widening: float = 1.0

    @property
    def paired(self) -> np.ndarray:
        """(n_subjects, n_runs), of the subjects that every run scored."""
        return self.scores.dropna().to_numpy()


def compare(runs: Ranking, plan: Plan) -> Comparison:
    if plan.metric == "auto":
        plan = replace(plan, metric=shared_metric(run.summary for run in runs.runs))
    columns = [{name: own[plan.metric] for name, own in run.summary["subjects"].items()} for run in runs.runs]
    scores = pd.DataFrame(columns, dtype=float).T
    paired, baseline = scores.dropna().to_numpy(), _position(runs, plan.baseline)
    alternative = "two-sided" if baseline is None else plan.alternative
    if runs.is_leaky or min(paired.shape) < 2:
        return Comparison(runs, plan, scores, baseline, alternative, [], None)
    positions = range(len(runs.runs))
    # The best run is known only afterwards, so testing it against the rest must pay for every pair.
    places = (
        list(combinations(positions, 2))
        if baseline is None
        else [(position, baseline) for position in positions if position != baseline]
    )
    widenings = _widenings(runs.runs, places, plan.metric)
    tests = [
        statistics.paired_test(paired[:, a], paired[:, b], plan.test, alternative, widening)
        for (a, b), widening in zip(places, widenings, strict=True)
    ]
    p_values = statistics.corrected([test.p for test in tests], plan.correction)
    pairs = [Pair(*place, test, float(p)) for place, test, p in zip(places, tests, p_values, strict=True)]
    ranks = (
        statistics.rank_test(paired, plan.omnibus, float(np.mean(widenings))) if len(positions) > 2 else None
    )
    return Comparison(runs, plan, scores, baseline, alternative, pairs, ranks, max(widenings))


def _widenings(runs: list[Result], places: list[tuple[int, int]], metric: str) -> list[float]:
    """For each pair of runs, what allows for the training sets that its subjects share."""

    @cache
    def by_pair(place: int) -> pd.DataFrame:
        return intervals.pair_scores(runs[place].predictions, runs[place].summary["classes"])[metric]

    return [
        intervals.pairwise_widening(by_pair(a) - by_pair(b))
        if all(runs[place].summary["evaluation"] == "pairwise" for place in (a, b))
        else max(_widening(runs[a].summary), _widening(runs[b].summary))
        for a, b in places
    ]


def _widening(summary: dict[str, Any]) -> float:
    n_subjects = len(summary["subjects"])
    # Folders from before the count was kept are judged by their protocol's name.
    is_shared = summary["evaluation"] in ("inter_subject", "mixed_subjects", "pairwise", "transfer")
    n_training = summary.get("n_training_subjects", (n_subjects - 1) * is_shared)
    if summary["evaluation"] == "pairwise":  # a subject's score pools the models of all the others
        n_training = n_subjects - 1
    return intervals.shared_training_widening(n_subjects, n_training)


def _position(runs: Ranking, name: str) -> int | None:
    for position, (run, label) in enumerate(zip(runs.runs, runs.labels, strict=True)):
        if name and (name in (label, run.folder.name) or Path(name).resolve() == run.folder.resolve()):
            return position
    return None
