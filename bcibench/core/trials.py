"""The trials container."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

TRIAL_KEY = ["subject", "trial"]
# Starts the name of each column of a trial table that holds a value of the person, such as their age.
COVARIATE_PREFIX = "covariate_"
# Classes are unequal once the largest is more than this many times the smallest.
_UNEQUAL_RATIO = 1.25


@dataclass(frozen=True)
class Trials:
    """Preprocessed EEG, a row per trial or per window of a trial.

    Attributes:
        data: (n_rows, n_heads, n_channels, n_times), in microvolts. People recorded together are one
            subject with several heads, so no fold can part them.
        table: A row for each row of `data`, in recording order: `subject`, `session`, `run` and `label`
            (text), `trial` (counts from 0 within the subject), `onset` (seconds into the run) and `group`
            (trials of a subject that must share a fold). Where they apply: `window`, `hour`, `part` and covariates.
        sfreq: Hz.
        channels: The same for every head.
        tmin: Time of the first sample, in seconds from the cue.
    """

    data: np.ndarray
    table: pd.DataFrame
    sfreq: float
    channels: tuple[str, ...]
    tmin: float

    @property
    def labels(self) -> np.ndarray:
        return labels_of(self.table)


def labels_of(table: pd.DataFrame) -> np.ndarray:
    """Class names, (n_rows,), as a plain string array."""
    return table["label"].to_numpy(dtype=str)


def by_subject(examples: pd.DataFrame) -> dict[str, np.ndarray]:
    """The positions of each subject's rows, in the subjects' order."""
    codes, subjects = pd.factorize(examples["subject"])
    return {subject: np.flatnonzero(codes == code) for code, subject in enumerate(subjects)}


def class_codes(names: pd.Series, classes: Sequence[str]) -> np.ndarray:
    return pd.Index(list(classes)).get_indexer(names)


def is_unequal(counts: np.ndarray) -> bool:
    """Whether classes of these sizes differ by enough to tilt a classifier. Absent ones do not count."""
    return bool(counts.max() > _UNEQUAL_RATIO * counts[counts > 0].min())


def trials_of(table: pd.DataFrame) -> pd.DataFrame:
    """A row per trial, from a table that may have one per window or head."""
    return table.drop_duplicates(TRIAL_KEY).reset_index(drop=True)


def trial_positions(trials: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """Where each of `rows` stands in `trials`; -1 if it is not there."""
    known, wanted = (
        zip(*(table[key].tolist() for key in TRIAL_KEY), strict=True) for table in (trials, rows)
    )
    places = {key: place for place, key in enumerate(known)}
    return np.array([places.get(key, -1) for key in wanted], int)
