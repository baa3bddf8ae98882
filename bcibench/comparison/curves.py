"""Finding the runs that differ in one setting alone.

Curves come from the configs, so they include runs that a sweep reused and runs that were started one by one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bcibench.results import settings as run_settings
from bcibench.results.folder import Result
from bcibench.results.ranking import MARK_LENGTH, heading, method_labels
from bcibench.results.settings import GROUPS, TUNED, Settings, as_typed, value_order


@dataclass(frozen=True)
class Curves:
    """Runs along one setting: `lines` maps a label to its run for each position in `values` that it has."""

    title: str
    key: str
    values: list[Any]
    lines: dict[str, dict[int, Result]]

    @property
    def runs(self) -> list[Result]:
        return [run for line in self.lines.values() for run in line.values()]

    @property
    def is_numeric(self) -> bool:
        return all(map(_is_number, self.values))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def find_curves(runs: Sequence[Result]) -> list[Curves]:
    """For each setting that was swept or is a number; those with the most values first."""
    swept = {key.lstrip("+") for run in runs for key in (run.summary["sweep"] or {}).get("swept", ())}
    families: dict[str, list[Result]] = {}
    for run in sorted(runs, key=lambda run: run.summary["provenance"]["finished"]):
        families.setdefault(heading([run]), []).append(run)
    found = []
    for title, members in families.items():
        every = run_settings.settings_of(members)
        keys = {k: None for own in every for k, value in own.items() if k in swept or _is_number(value)}
        varied = [k for k in keys if k not in GROUPS and len({as_typed(own.get(k)) for own in every}) > 1]
        found += [curves for key in varied if (curves := _along(key, title, members, every))]
    return sorted(found, key=lambda curves: -len(curves.values))


def _along(key: str, title: str, runs: Sequence[Result], every: Sequence[Settings]) -> Curves | None:
    lines: dict[tuple[str, str], tuple[Settings, dict[str, Result]]] = {}
    values = {}
    changes_data = key == "seed" or key.startswith("dataset.")
    for run, own in zip(runs, every, strict=True):
        if own.get(key, TUNED) != TUNED:
            rest = {name: value for name, value in own.items() if name != key}
            data = "" if changes_data else run.summary["provenance"]["data_digest"]
            lines.setdefault((as_typed(sorted(rest.items())), data), (rest, {}))[1][as_typed(own[key])] = run
            values[as_typed(own[key])] = own[key]
    kept = [(rest, points, data) for (_, data), (rest, points) in lines.items() if len(points) > 1]
    if not kept:
        return None
    kept.sort(key=lambda line: [value_order(value) for value in line[0].values()])
    texts = sorted({text for line in kept for text in line[1]}, key=lambda text: value_order(values[text]))
    marks = [f"data {data[:MARK_LENGTH]}" for *_, data in kept]
    names = method_labels([line[0] for line in kept], [""] * len(kept), marks)[1]
    named = zip(names, kept, strict=True)
    return Curves(
        title,
        key,
        [values[text] for text in texts],
        {name: {i: points[t] for i, t in enumerate(texts) if t in points} for name, (_, points, _) in named},
    )
