"""Sorting runs into sets whose scores may be ranked together, with a row for each method.

`compare`, a sweep's printed ranking and its parent in MLflow all show these.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from bcibench.core.text import natural_key, printable
from bcibench.results import paper_names
from bcibench.results import settings as run_settings
from bcibench.results.folder import Result
from bcibench.results.seeds import MethodResult, join_seeds
from bcibench.results.settings import Settings, as_typed
from bcibench.results.verdict import sees_test_trials, shared_metric
from bcibench.results.wording import count, series

MIXABLE = ("target_access", "sees_test_trials", "splits")
MARK_LENGTH = 8
_CHOOSING_TRIALS = ("preprocessing.reject", "preprocessing.phases", "preprocessing.clean_baseline")


@dataclass(frozen=True)
class Ranking:
    """Methods on the same data, the best first. Unless mixed on request, they share splits and target access.

    Attributes:
        labels: Of each method, in the words of the command line, such as `csp_svm C=10`.
        names: The same in a paper's words, such as `CSP + SVM (C = 10)`.
        settings: Of each method, those that can tell it from another.
    """

    title: str
    methods: list[MethodResult]
    labels: list[str]
    names: list[str]
    settings: list[Settings]

    @property
    def runs(self) -> list[Result]:
        return [run for method in self.methods for run in method.seeds]

    @property
    def is_leaky(self) -> bool:
        return bool(self.methods[0].summary["leaks"])

    @property
    def has_seeds(self) -> bool:
        return any(len(method.seeds) > 1 for method in self.methods)

    @property
    def size(self) -> str:
        """Such as `12 subjects, 3 seeds`, with the method if all share one that their labels do not name."""
        n_subjects = sorted({len(method.summary["subjects"]) for method in self.methods})
        parts = [
            count(n_subjects[0], "subject")
            if len(n_subjects) == 1
            else f"{series(n_subjects, 'or')} subjects"
        ]
        if self.has_seeds:
            parts.append(f"{series(sorted({len(method.seeds) for method in self.methods}), 'or')} seeds")
        shared, *others = {paper_names.method_title(own) for own in self.settings}
        if not others and not self.labels[0].startswith((shared, run_settings.method_of(self.settings[0]))):
            parts.append(f"all with {shared}")
        return ", ".join(parts)

    @property
    def seed_caution(self) -> str:
        """Empty unless the methods have unequal numbers of seeds."""
        counts = sorted({len(method.seeds) for method in self.methods})
        if len(counts) == 1:
            return ""
        return (
            f"These methods have unequal numbers of seeds ({series(counts)}). "
            "Where the seed matters, a mean over fewer is less certain."
        )


def score(run: Result, metric: str) -> float:
    """The mean over subjects; NaN where the metric has no value."""
    value = run.summary["metrics"][metric]
    return math.nan if value is None else value


def score_interval(run: Result, metric: str) -> tuple[float, float]:
    low, high = (math.nan if end is None else end for end in run.summary["intervals"][metric])
    return low, high


def facets(run: Result) -> dict[str, Any]:
    """What runs must share to be ranked together."""
    summary, provenance = run.summary, run.summary["provenance"]
    return {
        "leaks": bool(summary["leaks"]),
        "data": (summary["dataset"], provenance["data_digest"], *summary["classes"]),
        "splits": (summary["evaluation"], provenance["split_digest"]),
        "target_access": summary["target_access"],
        "sees_test_trials": sees_test_trials(summary, run.config),
    }


def comparable_sets(
    runs: Sequence[Result], metric: str = "auto", mix: Collection[str] = (), separate_seeds: bool = False
) -> list[Ranking]:
    """Real data comes first and leaky runs last. `mix` is part of MIXABLE."""
    if "target_access" in mix:
        mix = {*mix, "sees_test_trials"}  # that, too, is what a method saw
    alike: dict[tuple[Any, ...], list[Result]] = {}
    for run in runs:
        shared = tuple(value for facet, value in facets(run).items() if facet not in (*mix, "splits"))
        alike.setdefault(shared, []).append(run)
    parts = []
    for members in alike.values():
        methods = [MethodResult.of([run]) for run in members] if separate_seeds else join_seeds(members)
        parts += [methods] if "splits" in mix else _by_splits(methods)
    sets = [
        _ranked(title, methods, metric, separate_seeds)
        for title, methods in zip(_titles(parts), parts, strict=True)
    ]
    return sorted(
        sets, key=lambda own: (own.is_leaky, own.methods[0].summary["simulated"], natural_key(own.title))
    )


def _by_splits(methods: Sequence[MethodResult]) -> list[list[MethodResult]]:
    """Seeds may shuffle the folds, so methods belong together if they share the folds of any seed."""
    parts: list[tuple[set[Any], list[MethodResult]]] = []
    for method in methods:
        splits = {facets(run)["splits"] for run in method.seeds}
        touched = [part for part in parts if part[0] & splits]
        members = [member for _, others in touched for member in others]
        parts = [part for part in parts if not part[0] & splits]
        parts.append((splits.union(*(part[0] for part in touched)), [*members, method]))
    return [members for _, members in parts]


def _ranked(title: str, methods: Sequence[MethodResult], metric: str, separate_seeds: bool) -> Ranking:
    every = [run_settings.without(own, "dataset") for own in run_settings.settings_of(methods)]
    if not separate_seeds:
        every = list(map(run_settings.without_seeds, every))
    labels, names = method_labels(every, [user_name(method) for method in methods], _marks(methods))
    order = sorted(range(len(methods)), key=lambda row: natural_key(labels[row]))
    if not methods[0].summary["leaks"]:
        if metric == "auto":
            metric = shared_metric(method.summary for method in methods)
        scores = [score(method, metric) for method in methods]
        order.sort(key=lambda row: -round(scores[row], 10) if math.isfinite(scores[row]) else math.inf)
    return Ranking(
        title,
        [methods[row] for row in order],
        [labels[row] for row in order],
        [names[row] for row in order],
        [every[row] for row in order],
    )


def user_name(method: MethodResult) -> str:
    """What `name=` called its runs; empty if nothing did."""
    names = dict.fromkeys(run.summary.get("label") for run in method.seeds)
    return printable(" / ".join(name for name in names if name))


def method_labels(
    every: Sequence[Settings], user_names: Sequence[str], marks: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Each method in the command line's words and in a paper's. They depend on no sweep or experiment.

    A name that the user gave stands alone, unless several methods have it.
    """
    labels, keys = run_settings.labels(every), list({key: None for own in every for key in own})
    names = [
        paper_names.method_title(own, shown, keys)
        for own, shown in zip(every, run_settings.shown_settings(every), strict=True)
    ]
    counts = Counter(user_names)
    for row, name in enumerate(user_names):
        if name and counts[name] == 1:
            labels[row] = names[row] = name
        elif name:
            labels[row] = f"{name} {labels[row]}"
            names[row] = names[row] if len(counts) == 1 else f"{name}: {names[row]}"
    labels = run_settings.distinct(labels, marks)
    return labels, run_settings.distinct(names, labels)


def _marks(runs: Sequence[Result]) -> list[str]:
    """The shortest of key, folder name and path that tells the runs apart."""
    keys = [run.summary["provenance"]["key"][:MARK_LENGTH] for run in runs]
    names = [run.folder.name for run in runs]
    return [
        printable(key if keys.count(key) == 1 else name if names.count(name) == 1 else run.folder)
        for run, key, name in zip(runs, keys, names, strict=True)
    ]


def heading(runs: Sequence[Result]) -> str:
    """Such as `motor (simulated), cross-subject`."""
    return f"{paper_names.dataset_name(runs[0])}, {paper_names.protocol_name(runs)}"


def _titles(parts: Sequence[Sequence[Result]]) -> list[str]:
    """Sets with one heading also say what parts them: a setting if there is one, else a digest."""
    titles = [heading(runs) for runs in parts]
    for shared in [title for title, n_sets in Counter(titles).items() if n_sets > 1]:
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
        access = [f"target access {parts[place][0].summary['target_access']}" for place in places]
        for place, text in zip(places, run_settings.distinct(texts, access), strict=True):
            titles[place] = text
    return titles


def _common(runs: Sequence[Result]) -> Settings:
    """The settings that can change data or splits, as far as all the runs share them."""
    first, *rest = run_settings.settings_of(runs)
    return {
        key: value
        for key, value in first.items()
        if (key in ("seed", *_CHOOSING_TRIALS) or key.startswith(("dataset.", "evaluation.")))
        and all(own.get(key) == value for own in rest)
    }
