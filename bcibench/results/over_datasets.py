"""The table of methods by data sets, and the methods' mean ranks in it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bcibench.core.digests import digest
from bcibench.core.text import natural_key
from bcibench.results import paper_names
from bcibench.results import settings as run_settings
from bcibench.results.ranking import MARK_LENGTH, Ranking, facets, method_labels, score, user_name
from bcibench.results.settings import Settings
from bcibench.results.verdict import shared_metric

# A data set's config may bring these, so they tell methods apart only where nothing else does on one data set.
_OF_THE_DATA = ("preprocessing", "evaluation", "balance_classes", "guard_folds")


@dataclass(frozen=True)
class OverDatasets:
    """Methods that were scored on several data sets, from the best mean rank down.

    Attributes:
        protocol: What all the sets share, such as `within-subject`; empty if they differ.
        labels, names: As in `Ranking`.
        places: Of each method, its position in each of `sets`; None where it was not run.
        left_out: The titles of sets that share too few methods with these.
    """

    protocol: str
    metric: str
    sets: list[Ranking]
    labels: list[str]
    names: list[str]
    places: list[list[int | None]]
    left_out: list[str]

    @property
    def title(self) -> str:
        n_simulated = sum(own.methods[0].summary["simulated"] for own in self.sets)
        title = f"Over {len(self.sets)} data sets"
        if n_simulated:
            title += " (simulated)" if n_simulated == len(self.sets) else f" ({n_simulated} simulated)"
        return f"{title}, {self.protocol}" if self.protocol else title

    @property
    def datasets(self) -> list[str]:
        """The sets' titles, less their protocols where that leaves them distinct."""
        names = [own.title.replace(f", {paper_names.protocol_name(own.methods)}", "") for own in self.sets]
        return names if len(set(names)) == len(names) else [own.title for own in self.sets]

    @property
    def seed_note(self) -> str:
        """Empty unless a simulator followed the swept seed."""
        runs = [own.methods[0] for own in self.sets if own.methods[0].summary["simulated"]]
        seeds = {(run.summary["dataset"], run.config["seed"]) for run in runs}
        if len(seeds) == len({name for name, _ in seeds}):
            return ""
        return "Each seed simulated other data, and so counts as a data set. To average them, set dataset.seed=0."

    @cached_property
    def scores(self) -> np.ndarray:
        """(n_methods, n_sets); NaN where a method was not run."""
        return np.array(
            [
                [
                    np.nan if place is None else score(own.methods[place], self.metric)
                    for own, place in zip(self.sets, places, strict=True)
                ]
                for places in self.places
            ]
        )

    @property
    def n_complete(self) -> int:
        """How many methods have a score on every data set. They come first."""
        return int(np.isfinite(self.means).sum())

    @property
    def means(self) -> np.ndarray:
        """Every data set counts the same. A method that lacks one has neither a mean nor a rank."""
        return self.scores.mean(axis=1)

    @property
    def mean_ranks(self) -> np.ndarray:
        """1 is the best, and ties share their ranks."""
        complete = pd.DataFrame(self.scores.round(10)).dropna()
        return complete.rank(ascending=False).mean(axis=1).reindex(range(len(self.places))).to_numpy()


def over_datasets(sets: Sequence[Ranking], metric: str = "auto") -> list[OverDatasets]:
    """A table for each protocol that several data sets have; or one, if each data set has a single protocol."""
    clean = [own for own in sets if not own.is_leaky]
    is_each_once = len({facets(own.methods[0])["data"] for own in clean}) == len(clean)
    # A combined study may hold the other data sets again.
    is_each_once &= not any("members" in own.methods[0].config["dataset"] for own in clean)
    groups: dict[str, list[Ranking]] = {}
    for own in clean:
        groups.setdefault("" if is_each_once else paper_names.protocol_name(own.methods), []).append(own)
    return [table for group in groups.values() if (table := _joined(_one_for_each_data(group), metric))]


def _one_for_each_data(sets: Sequence[Ranking]) -> list[Ranking]:
    """Other folds of the same recordings are no other data set. The set with the most methods stands for them."""
    alike: dict[tuple[str, ...], list[Ranking]] = {}
    for own in sets:
        alike.setdefault(facets(own.methods[0])["data"], []).append(own)
    return [max(members, key=lambda own: len(own.methods)) for members in alike.values()]


def _joined(sets: Sequence[Ranking], metric: str) -> OverDatasets | None:
    settings = _method_settings(sets)
    identities = _identities(sets, settings)
    kept = _overlapping(identities)
    if len(kept) < 2:
        return None
    found: dict[str, dict[int, int]] = {}
    for k in kept:
        for place, identity in enumerate(identities[k]):
            found.setdefault(identity, {})[k] = place
    firsts = [next(iter(places.items())) for places in found.values()]
    given = [{user_name(sets[k].methods[place]) for k, place in own.items()} for own in found.values()]
    labels, names = method_labels(
        [settings[k][place] for k, place in firsts],
        [own.pop() if len(own) == 1 else "" for own in given],
        [sets[k].methods[place].summary["provenance"]["key"][:MARK_LENGTH] for k, place in firsts],
    )
    members = [sets[k] for k in kept]
    if metric == "auto":
        metric = shared_metric(method.summary for own in members for method in own.methods)
    protocol, *others = {paper_names.protocol_name(own.methods) for own in members}
    places = [[own.get(k) for k in kept] for own in found.values()]
    left_out = [own.title for k, own in enumerate(sets) if k not in kept]
    table = OverDatasets("" if others else protocol, metric, members, labels, names, places, left_out)
    return _best_first(table) if table.n_complete else None


def _best_first(table: OverDatasets) -> OverDatasets:
    ranks, means = np.nan_to_num(table.mean_ranks, nan=np.inf), np.nan_to_num(table.means).round(10)
    order = sorted(
        range(len(ranks)), key=lambda row: (ranks[row], -means[row], natural_key(table.labels[row]))
    )
    return replace(
        table,
        labels=[table.labels[row] for row in order],
        names=[table.names[row] for row in order],
        places=[table.places[row] for row in order],
    )


def _method_settings(sets: Sequence[Ranking]) -> list[list[Settings]]:
    """By set and method, the settings that make it the same method on another data set."""
    varied: dict[str, set[str]] = {}
    for own in sets:
        alike: dict[str, list[Settings]] = {}
        for settings in own.settings:
            alike.setdefault(digest(_of_the_method(settings)), []).append(settings)
        for method, members in alike.items():
            varied.setdefault(method, set()).update(*run_settings.differences(members))

    def kept(settings: Settings) -> Settings:
        method = _of_the_method(settings)
        keys = varied[digest(method)]
        return method | {key: value for key, value in settings.items() if key in keys}

    return [list(map(kept, own.settings)) for own in sets]


def _of_the_method(settings: Settings) -> Settings:
    return {
        key: value
        for key, value in run_settings.without(settings, *_OF_THE_DATA).items()
        if key != "feature.passband"
    }


def _identities(sets: Sequence[Ranking], settings: Sequence[Sequence[Settings]]) -> list[list[str]]:
    """Equal for a method on different data sets: by a name that the user gave it on several, else by its settings."""
    names = [[user_name(method) for method in own.methods] for own in sets]
    n_sets = Counter(
        name for own in names for name, n_methods in Counter(own).items() if name and n_methods == 1
    )
    identities = []
    for own, of_methods, given in zip(sets, settings, names, strict=True):
        texts = [
            name if n_sets[name] > 1 and given.count(name) == 1 else digest(of_method)
            for name, of_method in zip(given, of_methods, strict=True)
        ]
        code = [method.summary["provenance"].get("method_key") or "" for method in own.methods]
        identities.append(run_settings.distinct(run_settings.distinct(texts, code), own.labels))
    return identities


def _overlapping(identities: Sequence[Sequence[str]]) -> list[int]:
    """The sets to join, chosen to give the most scores of methods that all of them have.

    So a data set on which few methods were run does not push the others out of the ranking.
    """
    n_sets = Counter(identity for own in identities for identity in own)
    shared = [{identity for identity in own if n_sets[identity] > 1} for own in identities]
    kept: list[int] = []
    common, choices = set(n_sets), []
    for k in sorted(range(len(shared)), key=lambda k: -sum(n_sets[own] for own in shared[k])):
        if common & shared[k]:
            common, kept = common & shared[k], [*kept, k]
            if len(kept) > 1:
                choices.append((len(common) > 1, len(common) * len(kept), len(kept), kept))
    return sorted(max(choices)[-1]) if choices else []
