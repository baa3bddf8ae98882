"""Comparing finished runs, from choosing them to writing the report."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bcibench.comparison.audits import Audits, find_audits
from bcibench.comparison.page import PAGE, write_report
from bcibench.comparison.pairs import Comparison, Plan, compare
from bcibench.comparison.rankings import MIXABLE, choose_runs, comparable_sets, score
from bcibench.core.errors import BcibenchError, check_choice, did_you_mean, listing
from bcibench.core.progress import Progress


@dataclass(frozen=True)
class Comparisons:
    """A comparison for each set of runs that may be ranked together. `path` is the HTML report."""

    sets: list[Comparison]
    audits: Audits
    path: Path

    @property
    def ranking(self) -> pd.DataFrame:
        """A row per run, each set from its best run down: `set`, `run`, `metric`, `score`, `leaky`, `path`."""
        return pd.DataFrame(
            {
                "set": own.set.title,
                "run": label,
                "metric": own.plan.metric,
                "score": score(run, own.plan.metric),
                "leaky": own.set.is_leaky,
                "path": run.folder,
            }
            for own in self.sets
            for run, label in zip(own.set.runs, own.set.labels, strict=True)
        )

    @property
    def pairs(self) -> pd.DataFrame:
        """A row per paired test: `set`, `first`, `second`, `difference`, `low`, `high`, `p`, `corrected_p`."""
        rows = [
            [
                own.set.title,
                own.set.labels[pair.first],
                own.set.labels[pair.second],
                pair.test.difference,
                *pair.test.interval,
                pair.test.p,
                pair.corrected_p,
            ]
            for own in self.sets
            for pair in own.pairs
        ]
        return pd.DataFrame(
            rows, columns=["set", "first", "second", "difference", "low", "high", "p", "corrected_p"]
        )

    def _repr_html_(self) -> str:
        return self.ranking.drop(columns="path").to_html(index=False, float_format="{:.3f}".format)


def compare_runs(
    output_dir: Path, names: Sequence[str], plan: Plan, mix: Collection[str], progress: Progress
) -> Comparisons:
    for facet in mix:
        check_choice("mix", facet, MIXABLE)
    runs = choose_runs(output_dir, names)
    comparisons = [compare(own, plan) for own in comparable_sets(runs, plan.metric, mix)]
    if plan.baseline and all(own.baseline is None for own in comparisons):
        labels = list(dict.fromkeys(label for own in comparisons for label in own.set.labels))
        hint = did_you_mean(plan.baseline, labels) or f" Their labels are: {listing(labels)}."
        raise BcibenchError(
            f"baseline is '{plan.baseline}', but no compared run has that label or folder.{hint}"
        )
    audits = find_audits(runs, output_dir)
    write_report(comparisons, audits, output_dir, progress)
    return Comparisons(comparisons, audits, output_dir / PAGE)
