"""Rows of the table of examples, joined with what a feature extracted from them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bcibench.core.cache import Entry
from bcibench.core.identity import identify
from bcibench.core.trials import by_subject
from bcibench.features.base import Feature, what_is_extracted
from bcibench.preprocessing.alignment import Alignment
from bcibench.trials.store import TrialStore


@dataclass
class Examples:
    """`table` is `store.examples(...)`, or the whole of some subjects' part of it under the same index."""

    store: TrialStore
    table: pd.DataFrame
    alignment: Alignment | None = None
    _feature: Feature | None = None
    _key: str = ""
    _extracted: dict[str, Entry] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._index = index = self.table.index.to_numpy()
        self._spans = {
            name: (index[rows[0]], index[rows[-1]]) for name, rows in by_subject(self.table).items()
        }

    def rows(self, positions: np.ndarray) -> pd.DataFrame:
        return self.table.take(self._index.searchsorted(positions))

    def labels(self, positions: np.ndarray) -> np.ndarray:
        return self.table["label"].to_numpy()[self._index.searchsorted(positions)]

    def take(self, feature: Feature, positions: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
        """The extracted array and the table of the rows at these ascending positions."""
        if feature is not self._feature and (key := identify(what_is_extracted(feature))) != self._key:
            self._key, self._extracted = key, {}
        self._feature = feature
        taken, n_filled = np.empty(0), 0
        for subject, own in self._within_subjects(positions):
            if subject not in self._extracted:
                self._extracted[subject] = self.store.extraction(subject, feature, self.alignment)
            source = self._extracted[subject][0]
            if not n_filled:
                taken = np.empty((len(positions), *source.shape[1:]), source.dtype)
            source.take(own, axis=0, out=taken[n_filled : n_filled + len(own)], mode="clip")
            n_filled += len(own)
        taken.flags.writeable = False
        return taken, self.rows(positions)

    def seconds_to_extract(self, positions: np.ndarray) -> float:
        """These rows' share of the time that the trial-wise step took, for the feature that took them last."""
        entries = [(self._extracted[subject], len(own)) for subject, own in self._within_subjects(positions)]
        return sum(about["seconds"] * n_rows / len(array) for (array, about), n_rows in entries)

    def _within_subjects(self, positions: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        for subject, (first, last) in self._spans.items():
            own = positions[(positions >= first) & (positions <= last)] - first
            if len(own):
                yield subject, own
