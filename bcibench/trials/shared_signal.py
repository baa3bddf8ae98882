"""Which trials hold the same signal: neighbours that overlap in time, and copies under another name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bcibench.core.cache import Entry
from bcibench.core.digests import digest
from bcibench.core.parallel import Workers
from bcibench.dsp import fingerprints

if TYPE_CHECKING:
    from bcibench.trials.store import TrialStore

_RUN = ["subject", "session", "run"]
_WIDEST_BAND = (1.0, 45.0)
# A hash found in more places than this is a waveform that recurs, such as hum. Skipping it keeps the time linear.
_MOST_PLACES = 8
# A trial differs at most this much from its copy, and at least that much from the other trials of its class.
_MOST_MISMATCH, _LEAST_MISMATCH_OF_OTHERS = 0.2, 0.6
# Trials with this much of their recording's usual energy. Outside it lie flat ones and artefacts, which look alike.
_ORDINARY_ENERGY = (1e-4, 10)
_FEWEST_SAMPLES_TO_CHECK = 16
_SECONDS_BETWEEN_RUNS = 1e7


@dataclass(frozen=True)
class SharedSignal:
    """Both fields refer to the rows of a store's table.

    Attributes:
        copies: (n_pairs, 2), the rows that hold the same signal at different places.
        spans: (n_rows, 2), each row's start and stop in seconds, with the recordings far apart on one axis;
            None if no two trials overlap.
    """

    copies: np.ndarray
    spans: np.ndarray | None


def find_shared_signal(store: "TrialStore", workers: Workers) -> SharedSignal:
    table = store.table.reset_index(drop=True)
    runs = table.groupby(_RUN, sort=False).ngroup().to_numpy()
    starts = table["onset"].to_numpy() + runs * _SECONDS_BETWEEN_RUNS
    if "window" in table:
        starts = starts + table["window"].to_numpy() * (
            store.preprocessing.step or store.n_times / store.sfreq
        )
    subjects, within = table["subject"].to_numpy(), table.groupby("subject", sort=False).cumcount().to_numpy()
    of_subject = lru_cache(2)(lambda subject: store.trials(subject).data)

    def signal(row: int) -> np.ndarray:
        return of_subject(subjects[row])[within[row]]

    found = workers.map(_landmarks, [store.only([subject]) for subject in store.subjects])
    firsts = np.flatnonzero(within == 0)
    marks = np.hstack(
        [own + np.array([[first], [0], [0], [0]]) for own, first in zip(found, firsts, strict=True)]
    )
    return SharedSignal(
        _copies(store, _candidates(marks, starts, store.sfreq, subjects), signal),
        _spans(store, starts, runs, signal),
    )


def _band(store: "TrialStore") -> tuple[float, float]:
    """As shares of the sampling rate."""
    low, high = (edge or widest for edge, widest in zip(store.preprocessing.edges, _WIDEST_BAND, strict=True))
    return low / store.sfreq, min(high / store.sfreq, 0.45)


def _landmarks(store: "TrialStore") -> np.ndarray:
    """(4, n_landmarks) of one subject: the row, head, sample and hash."""

    def compute() -> Entry:
        trials = store.trials(store.subjects[0])
        spacing = int(np.clip(round(0.5 / _band(store)[1]), 1, max(1, store.n_times // 48)))
        found = []
        for head in range(store.n_heads):
            energies = np.array([fingerprints.energy(trial[head]) for trial in trials.data])
            sizes = pd.Series(energies.mean(axis=-1))
            usual = sizes.groupby([trials.table[key] for key in _RUN]).transform("median")
            kept = np.flatnonzero((sizes / usual).between(*_ORDINARY_ENERGY))
            rows, samples, hashes = fingerprints.landmarks(energies[kept], spacing).astype(np.int64)
            found.append([kept[rows], np.full(len(rows), head), samples, hashes])
        return np.hstack(found), {}

    return np.array(store.cache.get(digest("landmarks", store.content_key(store.subjects[0])), compute)[0])


def _candidates(marks: np.ndarray, starts: np.ndarray, sfreq: float, subjects: np.ndarray) -> pd.DataFrame:
    """A row per pair of trials with a hash in common: each one's `row` and `head`, and the `lag` in samples."""
    table = pd.DataFrame(marks.T, columns=["row", "head", "sample", "hash"])
    table = table[table["hash"].duplicated(keep=False)]
    table = table.assign(time=starts[table["row"]] + table["sample"] / sfreq).sort_values(["hash", "time"])
    # Trials that overlap in time hold one landmark, and that is no copy.
    is_new_place = (table["hash"] != table["hash"].shift(fill_value=0)) | (table["time"].diff() > 2 / sfreq)
    table["place"] = is_new_place.cumsum()
    table = table[table.groupby("hash")["place"].transform("nunique").between(2, _MOST_PLACES)]
    pairs = table.merge(table, on="hash", suffixes=("", "_other"))
    pairs = pairs[(pairs["row"] < pairs["row_other"]) & (pairs["place"] != pairs["place_other"])]
    pairs = pairs.assign(lag=pairs["sample"] - pairs["sample_other"], subject=subjects[pairs["row"]])
    pairs = pairs.drop_duplicates(["row", "row_other", "lag"]).assign(
        other=lambda own: subjects[own["row_other"]]
    )
    return pairs.sort_values(["subject", "other", "row"])  # so that each subject is loaded once per partner


def _copies(store: "TrialStore", candidates: pd.DataFrame, signal: Callable[[int], np.ndarray]) -> np.ndarray:
    band = _band(store)
    kinds = store.table.groupby(["subject", "label"], sort=False)
    kind_of, members = kinds.ngroup().to_numpy(), sorted(kinds.indices.values(), key=min)

    def slopes(pair: Any, other_row: int) -> tuple[np.ndarray, np.ndarray]:
        signals = signal(pair.row)[pair.head], signal(other_row)[pair.head_other]
        return fingerprints.overlapping_slopes(*signals, pair.lag)

    def is_copy(pair: Any) -> bool:
        if np.array_equal(*(own := slopes(pair, pair.row_other))):
            return True
        if fingerprints.mismatch(*own, band) > _MOST_MISMATCH:
            return False
        # Interference that repeats itself within a trial is no sign that the trial was repeated.
        if fingerprints.mismatch_with_itself(own[0], band) < _LEAST_MISMATCH_OF_OTHERS:
            return False
        # A response to the stimulus, however strong, is in the class's other trials too.
        alike = members[kind_of[pair.row_other]]
        place = np.searchsorted(alike, pair.row_other)
        others = [
            row for row in alike[max(0, place - 3) : place + 4] if row not in (pair.row, pair.row_other)
        ]
        mismatches = [fingerprints.mismatch(*slopes(pair, row), band) for row in others]
        return not others or bool(np.median(mismatches) > _LEAST_MISMATCH_OF_OTHERS)

    copies = [(pair.row, pair.row_other) for pair in candidates.itertuples() if is_copy(pair)]
    return np.unique(np.array(copies, int).reshape(-1, 2), axis=0)


def _spans(
    store: "TrialStore", starts: np.ndarray, runs: np.ndarray, signal: Callable[[int], np.ndarray]
) -> np.ndarray | None:
    seconds = (store.n_times - 1.5) / store.sfreq  # one shared end sample is no matter
    lags = np.rint(np.diff(starts) * store.sfreq)
    is_other_trial = np.diff(store.table["trial"].to_numpy()) != 0
    crowded = np.flatnonzero((lags >= 0) & (lags < store.n_times - 1) & is_other_trial)
    is_true = partial(_really_overlap, signal, lags, store.n_times)
    real = [run for run, rows in pd.Series(crowded).groupby(runs[crowded]) if is_true(rows.to_numpy())]
    if not real:
        return None
    return np.c_[starts, starts + seconds * np.isin(runs, real)]


def _really_overlap(
    signal: Callable[[int], np.ndarray], lags: np.ndarray, n_times: int, rows: np.ndarray
) -> bool:
    """The onsets of stored epochs may be made up, so a few that overlap by them are compared."""
    correlations = []
    for row in rows[np.argsort(lags[rows])[:5]]:
        if n_times - lags[row] < _FEWEST_SAMPLES_TO_CHECK:
            return True
        first, second = fingerprints.overlapping_slopes(signal(row)[0], signal(row + 1)[0], int(lags[row]))
        correlations.append(
            (first * second).sum() / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-30)
        )
    return bool(np.median(correlations) > 0.4)
