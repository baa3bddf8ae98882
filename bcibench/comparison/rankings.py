"""Choosing finished runs, and sorting them into sets whose scores may be ranked together."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pyarrow import parquet

from bcibench.core.errors import BcibenchError, warn
from bcibench.core.text import natural_key, printable
from bcibench.results import settings as run_settings
from bcibench.results.folder import Result, finished_runs, named_run
from bcibench.results.settings import Settings, as_typed
from bcibench.results.verdict import sees_test_trials, shared_metric

MIXABLE = ("target_access", "sees_test_trials", "splits")
MARK_LENGTH = 8


@dataclass(frozen=True)
class Ranking:
    """Runs on the same data. Unless asked to mix them, also with the same splits and target access."""

    title: str
    runs: list[Result]
    labels: list[str]

    @property
    def is_leaky(self) -> bool:
        return bool(self.runs[0].summary["leaks"])

    @property
    def size(self) -> str:
        """Such as `12 subjects`, with the method if all runs share one that their labels do not name."""
        counts = sorted({len(run.summary["subjects"]) for run in self.runs})
        method, *others = {run_settings.method_of(run.summary) for run in self.runs}
        shared = f", all with {method}" * (not others and not self.labels[0].startswith(method))
        return f"{' or '.join(map(str, counts))} subject{'s' * (counts != [1])}{shared}"


def score(run: Result, metric: str) -> float:
    """The mean over subjects; NaN where the metric has no value."""
    value = run.summary["metrics"][metric]
    return math.nan if value is None else value


def score_interval(run: Result, metric: str) -> tuple[float, float]:
    low, high = (math.nan if end is None else end for end in run.summary["intervals"][metric])
    return low, high


def choose_runs(output_dir: Path, names: Sequence[str]) -> list[Result]:
    """The named folders; with none, all in `output_dir`, where only the latest of a repeated run counts."""
    if names:
        by_folder = {run.folder: run for run in (named_run(output_dir, name) for name in names)}
        return list(map(_checked, by_folder.values()))
    whole = []
    for run in finished_runs(output_dir):
        try:
            whole.append(_checked(run))
        except BcibenchError as error:
            warn(f"Skipped: {error}")
    latest = {(run.summary["provenance"]["key"], run.summary.get("label")): run for run in whole}
    if not latest:
        raise BcibenchError(
            f"'{output_dir / 'runs'}' holds no finished run. Use `bcibench run` first, or set output_dir=."
        )
    if n_repeats := len(whole) - len(latest):
        warn(f"Left out {n_repeats} earlier cop{'ies' if n_repeats > 1 else 'y'} of repeated runs.")
    return list(latest.values())


def _checked(run: Result) -> Result:
    """Reads what a comparison will need, so that a damaged file is named before anything is ranked."""
    file = "config.yaml"
    try:
        run_settings.settings_of([run])
        file = "predictions.parquet"
        parquet.read_metadata(run.folder / file)
        file = "summary.json"
        _facets(run), score(run, "accuracy"), run.summary["subjects"], run.summary["provenance"]["key"]
    except (OSError, ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError) as error:
        raise BcibenchError(
            f"{run.folder / file} is missing or damaged. Repeat that run with rerun=true."
        ) from error
    return run


def _facets(run: Result) -> dict[str, Any]:
    summary, provenance = run.summary, run.summary["provenance"]
    return {
        "leaks": bool(summary["leaks"]),
        "data": (summary["dataset"], provenance["data_digest"], *summary["classes"]),
        "splits": (summary["evaluation"], provenance["split_digest"]),
        "target_access": summary["target_access"],
        "sees_test_trials": sees_test_trials(summary, run.config),
    }


def comparable_sets(runs: Sequence[Result], metric: str, mix: Collection[str] = ()) -> list[Ranking]:
    """Each set from its best run down. Real data comes first and leaky runs last. `mix` is part of MIXABLE."""
    parts: dict[tuple[Any, ...], list[Result]] = {}
    mix = {*mix, "sees_test_trials"} if "target_access" in mix else mix  # that, too, is what a method saw
    for run in runs:
        parts.setdefault(tuple(v for facet, v in _facets(run).items() if facet not in mix), []).append(run)
    sets = []
    for title, members in zip(_titles(list(parts.values())), parts.values(), strict=True):
        every = [run_settings.without(own, "dataset") for own in run_settings.settings_of(members)]
        texts = run_settings.distinct(list(map(_label, members, run_settings.labels(every))), _marks(members))
        rows = sorted(zip(members, texts, strict=True), key=lambda row: natural_key(row[1]))
        if not members[0].summary["leaks"]:
            own = shared_metric(run.summary for run in members) if metric == "auto" else metric
            rows.sort(key=lambda row: -round(s, 10) if math.isfinite(s := score(row[0], own)) else math.inf)
        sets.append(Ranking(title, [run for run, _ in rows], [text for _, text in rows]))
    return sorted(
        sets, key=lambda own: (own.is_leaky, own.runs[0].summary["simulated"], natural_key(own.title))
    )


def _label(run: Result, by_settings: str) -> str:
    return printable(run.summary["name"]) if run.summary.get("label") else by_settings


def _marks(runs: Sequence[Result]) -> list[str]:
    """The shortest of key, folder name and path that tells the runs apart."""
    keys = [run.summary["provenance"]["key"][:MARK_LENGTH] for run in runs]
    names = [run.folder.name for run in runs]
    return [
        printable(key if keys.count(key) == 1 else name if names.count(name) == 1 else run.folder)
        for run, key, name in zip(runs, keys, names, strict=True)
    ]


def heading(runs: Sequence[Result]) -> str:
    """Such as `motor (simulated), inter_subject, target_access none`."""
    first = runs[0].summary
    protocols, access = (
        " and ".join(sorted({str(run.summary[key]) for run in runs}))
        for key in ("evaluation", "target_access")
    )
    return printable(
        f"{first['dataset']}{' (simulated)' * first['simulated']}, {protocols}, target_access {access}"
        + ", sees the test trials" * all(sees_test_trials(run.summary, run.config) for run in runs)
        + ", LEAKY" * bool(first["leaks"])
    )


def _titles(parts: Sequence[Sequence[Result]]) -> list[str]:
    """Sets with one heading also say what parts them: a setting if there is one, else a digest."""
    titles = [heading(runs) for runs in parts]
    for shared in [title for title, count in Counter(titles).items() if count > 1]:
        places = [place for place, title in enumerate(titles) if title == shared]
        provenances = [parts[place][0].summary["provenance"] for place in places]
        every = [_common(parts[place]) for place in places]
        if len({own["data_digest"] for own in provenances}) == 1:
            every = [run_settings.without(own, "dataset") for own in every]
        keys = [key for key in every[0] if all(key in own for own in every)]
        differing = run_settings.differences([{key: own[key] for key in keys} for own in every])
        words = [[f"{k}={as_typed(v)}" for k, v in own.items() if v is not None] for own in differing]
        texts = [", ".join([shared, *own]) for own in words]
        for kind in "data", "split":
            marks = [f"{kind} {own[f'{kind}_digest'][:MARK_LENGTH]}" for own in provenances]
            texts = run_settings.distinct(texts, marks) if len(set(marks)) > 1 else texts
        for place, text in zip(places, texts, strict=True):
            titles[place] = text
    return titles


def _common(runs: Sequence[Result]) -> Settings:
    """The settings that can change data or splits, as far as all the runs share them."""
    first, *rest = run_settings.settings_of(runs)
    choosing = ("seed", "preprocessing.reject", "preprocessing.phases", "preprocessing.clean_baseline")
    return {
        key: value
        for key, value in first.items()
        if (key in choosing or key.startswith(("dataset.", "evaluation.")))
        and all(own.get(key) == value for own in rest)
    }
