"""A study's design: what is independent in it, and so which labels are exchangeable under chance."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammaln

from bcibench.core.trials import class_codes, is_unequal

# From coarse to fine. Each lies within the one before.
LEVELS = ("data set", "subject", "session", "run", "block", "trial")
_BATCH_LABELS = 1 << 20
# Standard deviations by which repeats of a class must exceed a random order to count as blocks.
_BLOCKED_Z = 3


@dataclass(frozen=True)
class Design:
    """A unit is the largest part of the data that holds one class; labels are permuted within its parent.

    Attributes:
        labels: Class codes, (n_trials,), like the arrays below.
        subjects, units, strata: Numbered from 0.
        levels: The position in LEVELS of each trial's unit.
        is_timed: Whether a trial's unit and the others of its stratum stand in the order of recording; None if
            no order is known.
    """

    labels: np.ndarray
    n_classes: int
    subjects: np.ndarray
    units: np.ndarray
    strata: np.ndarray
    levels: np.ndarray
    is_timed: np.ndarray | None = None

    @classmethod
    def of(cls, trials: pd.DataFrame, classes: Sequence[str], join_stretches: bool = True) -> "Design":
        """From a row per trial, in recording order.

        With `join_stretches`, a class that is cued many times in a row makes one block.
        """
        labels = class_codes(trials["label"], classes)
        parts = [np.zeros(len(trials), int)]
        for column in "subject", "session", "run":
            parts.append(
                combined(parts[-1], pd.factorize(trials[column])[0] if column in trials else parts[0])
            )
        blocks = combined(parts[-1], trials.get("group", trials["trial"]).to_numpy())
        if join_stretches and is_pure(blocks, labels).all() and _comes_in_stretches(parts[-1], labels):
            blocks = np.r_[0, np.cumsum((np.diff(labels) != 0) | (np.diff(parts[-1]) != 0))]
        nested = np.array([*parts, blocks, np.arange(len(trials))])
        levels = np.maximum(1, np.argmax([is_pure(part, labels) for part in nested], axis=0))
        own, parent = (nested[level, np.arange(len(trials))] for level in (levels, levels - 1))
        # People come in no order, and the parts of one trial lie too close together for a drift to matter.
        is_timed = np.isin(levels, (LEVELS.index("session"), LEVELS.index("block")))
        if (is_run := levels == LEVELS.index("run")).any():
            is_timed[is_run] = trials["run"][is_run].groupby(parent[is_run]).transform(_are_numbered)
        units, strata = combined(levels, own), combined(levels, parent)
        return cls(labels, len(classes), parts[1], units, strata, levels, is_timed)

    def only(self, kept: np.ndarray) -> "Design":
        """Of the trials at these positions."""
        subjects, units, strata = (
            pd.factorize(own[kept])[0] for own in (self.subjects, self.units, self.strata)
        )
        is_timed = None if self.is_timed is None else self.is_timed[kept]
        return Design(self.labels[kept], self.n_classes, subjects, units, strata, self.levels[kept], is_timed)

    @cached_property
    def firsts(self) -> np.ndarray:
        """The first trial of each unit, (n_units,)."""
        return np.unique(self.units, return_index=True)[1]

    @cached_property
    def sequences(self) -> list[np.ndarray]:
        """The units of each stratum whose order in time is known, in that order."""
        if self.is_timed is None:
            return []
        return [self.units[firsts] for firsts in self._members if self.is_timed[firsts[0]]]

    @property
    def n_units(self) -> int:
        return int(self.units.max()) + 1

    @property
    def unit(self) -> str:
        """The entry of LEVELS that most units are."""
        levels = self.levels[self.firsts]
        is_single = (np.bincount(self.units) == 1) & (levels == LEVELS.index("block"))
        return LEVELS[np.bincount(np.where(is_single, LEVELS.index("trial"), levels)).argmax()]

    @property
    def is_per_person(self) -> bool:
        """Whether each subject has one class, as patients and controls do."""
        return bool((self.levels == LEVELS.index("subject")).all())

    def class_counts(self) -> np.ndarray:
        """Trials, (n_subjects, n_classes)."""
        cells = self.subjects * self.n_classes + self.labels
        return np.bincount(cells, minlength=(self.subjects.max() + 1) * self.n_classes).reshape(
            -1, self.n_classes
        )

    @property
    def has_unequal_classes(self) -> bool:
        """The rare class need not be the same one for everybody. Where each person has one class, people count."""
        counts = self.class_counts()
        if self.is_per_person:
            return is_unequal((counts > 0).sum(axis=0))
        present = np.ma.masked_equal(counts[(counts > 0).sum(axis=1) > 1], 0)
        return is_unequal(np.array([present.max(axis=1).sum(), present.min(axis=1).sum()]))

    def across_runs(self) -> "Design":
        """The same units, free to move between the runs of a subject."""
        parents = np.where(self.levels == LEVELS.index("subject"), 0, self.subjects + 1)
        return replace(self, strata=combined(self.levels, parents))

    def describe(self) -> str:
        """Such as `trials within each run`."""
        level = int(np.bincount(self.levels).argmax())
        parent = "group" if LEVELS[level] == "trial" else LEVELS[level - 1]
        return f"whole {self.unit}s" if level == 1 else f"{self.unit}s within each {parent}"

    @cached_property
    def _members(self) -> list[np.ndarray]:
        """The first trial of each unit, by stratum."""
        by_stratum = pd.Series(self.firsts).groupby(self.strata[self.firsts])
        return [self.firsts[places] for places in by_stratum.indices.values()]

    def n_arrangements(self) -> float:
        """How many different shuffles there are, up to about 1e40."""
        counts = [np.bincount(self.labels[firsts]) for firsts in self._members]
        return float(
            np.exp(min(92, sum(gammaln(n.sum() + 1) - gammaln(n + 1).sum() for n in counts))).round()
        )

    def shuffled(self, rng: np.random.Generator, n_shuffles: int) -> np.ndarray:
        """Class codes, (n_shuffles, n_trials)."""
        of_units = np.empty((n_shuffles, self.units.max() + 1), int)
        for firsts in self._members:
            of_units[:, self.units[firsts]] = rng.permuted(
                np.tile(self.labels[firsts], (n_shuffles, 1)), axis=1
            )
        return of_units[:, self.units]

    def batches(self, n_shuffles: int, seed: int) -> Iterator[np.ndarray]:
        """`shuffled`, in pieces that bound the memory."""
        rng, size = np.random.default_rng([seed, n_shuffles]), max(1, _BATCH_LABELS // len(self.labels))
        for start in range(0, n_shuffles, size):
            yield self.shuffled(rng, min(size, n_shuffles - start))

    def balanced_accuracy(self, labels: np.ndarray, hits: np.ndarray, tests: np.ndarray) -> np.ndarray:
        """The mean over subjects, (n,), from `labels` and `hits` (n, n_trials) out of `tests` (n_trials,)."""
        shape = len(labels), self.subjects.max() + 1, self.n_classes
        cells = ((np.arange(len(labels))[:, None] * shape[1] + self.subjects) * shape[2] + labels).ravel()
        right, tested = (
            np.bincount(cells, np.broadcast_to(counts, labels.shape).ravel(), np.prod(shape)).reshape(shape)
            for counts in (hits, tests)
        )
        n_present = (tested > 0).sum(axis=2)
        of_subjects = (right / np.maximum(tested, 1)).sum(axis=2) / np.maximum(n_present, 1)
        return of_subjects.sum(axis=1) / (n_present > 0).sum(axis=1)


def combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A number from 0 for each distinct pair of non-negative integers."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def is_pure(parts: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each trial, whether its part holds a single class."""
    return pd.Series(labels).groupby(parts).transform("nunique").to_numpy() == 1


def _are_numbered(names: pd.Series) -> bool:
    """Whether recordings differ in one number of their names alone. Other names sort by class, and not by time."""
    pieces = [re.split(r"(\d+)", str(name)) for name in names.unique()]
    if len({len(own) for own in pieces}) > 1:
        return False
    differing = [place for place, alike in enumerate(zip(*pieces, strict=True)) if len(set(alike)) > 1]
    return len(differing) == 1 and pieces[0][differing[0]].isdecimal()


def _comes_in_stretches(runs: np.ndarray, labels: np.ndarray) -> bool:
    """A runs test, pooled over recordings."""
    excess = variance = 0.0
    for places in pd.Series(labels).groupby(runs).indices.values():
        if (n := len(places)) > 1:
            counts = np.bincount(labels[places])
            by_luck = counts @ (counts - 1) / (n * (n - 1))
            excess += (np.diff(labels[places]) == 0).sum() - (n - 1) * by_luck
            variance += (n - 1) * by_luck * (1 - by_luck)
    return bool(excess > _BLOCKED_Z * np.sqrt(variance))
