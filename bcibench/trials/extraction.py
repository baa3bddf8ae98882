"""The label-free steps from one subject's trials to what a feature has extracted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bcibench.core.trials import Trials
from bcibench.features.base import Feature, extract_rows
from bcibench.preprocessing.alignment import Alignment
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.windows import cut_windows, window_plan

_CHUNK_SAMPLES = 1 << 20


def example_table(table: pd.DataFrame, feature: Feature, n_windows: int, n_heads: int) -> pd.DataFrame:
    """A trial table with a row per window and, if the feature splits them, per head."""
    for column, n_copies in ("window", n_windows), ("head", n_heads if feature.splits_heads() else 1):
        if n_copies > 1:
            copy = np.tile(np.arange(n_copies), len(table))
            table = table.iloc[np.repeat(np.arange(len(table)), n_copies)]
            table = table.assign(**{column: table.get(column, 0) * n_copies + copy})
    return table.reset_index(drop=True)


def extract_trials(
    trials: Trials, feature: Feature, settings: Preprocessing, alignment: Alignment | None = None
) -> np.ndarray:
    """Align, slide the windows and extract; a row for each of `example_table`.

    Covariance features are aligned after extraction, so that each band and period is recentred on its own.
    """
    length = window_plan(settings, trials.sfreq, trials.data.shape[-1])[1]

    def extract(_name: str, part: Feature, data: np.ndarray) -> np.ndarray:
        return _extract_part(replace(trials, data=data), part, settings, alignment)

    return feature.gather(trials.data, length, extract)


def _extract_part(
    trials: Trials, feature: Feature, settings: Preprocessing, alignment: Alignment | None
) -> np.ndarray:
    data, table = trials.data, trials.table.drop(columns="label", errors="ignore")
    starts, length = window_plan(settings, trials.sfreq, data.shape[-1])
    if alignment is not None and not feature.extracts_covariances:
        data = alignment.align_signals(data, table)
    n_per_chunk = max(1, _CHUNK_SAMPLES // (len(starts) * length * data.shape[1] * data.shape[2]))
    extracted = np.empty(0)
    for start in range(0, len(data), n_per_chunk):
        chunk = extract_rows(feature, cut_windows(data[start : start + n_per_chunk], starts, length))
        if not start:
            per_trial = len(chunk) // min(n_per_chunk, len(data))
            extracted = np.empty((len(data) * per_trial, *chunk.shape[1:]), chunk.dtype)
        extracted[start * per_trial : start * per_trial + len(chunk)] = chunk
    if alignment is not None and feature.extracts_covariances:
        return alignment.align_covariances(
            extracted, example_table(table, feature, len(starts), data.shape[1])
        )
    return extracted
