"""Checking that the preprocessed runs of a data set fit together, and joining their tables."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, listing, warn
from bcibench.core.recording import Recording
from bcibench.core.text import natural_key
from bcibench.datasets.base import Run
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.settings import Preprocessing

Description = dict[str, Any]
_MAX_NOTES = 12


def cut_and_describe(heads: Sequence[Recording], settings: Preprocessing) -> tuple[np.ndarray, Description]:
    """The trials' array, and the other fields of `RunTrials` with the run's name and the reader's notes."""
    fields = vars(cut_trials(heads, settings)).copy()
    data = fields.pop("data")
    notes = [note for head in heads for note in head.notes]
    return data, {**fields, "shape": data.shape, "name": heads[0].name, "notes": notes}


def common_rate(descriptions: Sequence[Description]) -> float:
    """The rate that most runs have; the lowest of them on a tie."""
    counts = Counter(description["sfreq"] for description in descriptions)
    return min(counts, key=lambda sfreq: (-counts[sfreq], sfreq))


def common_layout(descriptions: Sequence[Description]) -> Description:
    """The first description, once all are seen to have its channels, heads and trial length."""
    first = descriptions[0]
    for other in descriptions[1:]:
        for has, lacks in (first, other), (other, first):
            if missing := [channel for channel in has["channels"] if channel not in lacks["channels"]]:
                raise BcibenchError(
                    f"{lacks['name']} has no channel {listing(missing)}, which {has['name']} has. "
                    f"To go without, set 'preprocessing.drop_channels=[{','.join(missing)}]'."
                )
        if other["shape"][1:] != first["shape"][1:] or other["tmin"] != first["tmin"]:
            raise BcibenchError(
                f"{other['name']} gives trials of shape {tuple(other['shape'][1:])} (heads, channels, samples) "
                f"from {other['tmin']:g} s, but {first['name']} {tuple(first['shape'][1:])} from "
                f"{first['tmin']:g} s. All runs need the same heads, and either cues or long blocks."
            )
    return first


def report(descriptions: Sequence[Description]) -> None:
    """Say what the readers inferred, and what was dropped."""
    notes = list(dict.fromkeys(note for description in descriptions for note in description["notes"]))
    for note in notes[:_MAX_NOTES]:
        warn(note)
    if len(notes) > _MAX_NOTES:
        warn(f"{len(notes) - _MAX_NOTES} more notes on reading; `bcibench inspect` shows those of any file.")
    if crowded := [description["name"] for description in descriptions if _trials_overlap(description)]:
        warn(
            f"Trials overlap in {listing(crowded, 3)}: cues follow each other faster than an epoch lasts. "
            "Shorten preprocessing.epoch, or hold out whole runs so that no signal is on both sides of a fold."
        )
    for reason in dict.fromkeys(reason for description in descriptions for reason in description["dropped"]):
        counts = [(d["name"], d["dropped"][reason]) for d in descriptions if reason in d["dropped"]]
        total = sum(count for _, count in counts)
        warn(
            f"Dropped {total} trial{'s' * (total > 1)} {reason} ({listing((name for name, _ in counts), 3)})."
        )


def _trials_overlap(description: Description) -> bool:
    onsets = sorted({row["onset"] for row in description["rows"]})
    seconds = (description["shape"][-1] - 1.5) / description["sfreq"]  # one shared end sample is no matter
    return any(later - earlier < seconds for earlier, later in pairwise(onsets))


def trial_table(
    runs: Sequence[Run], descriptions: Sequence[Description], settings: Preprocessing
) -> pd.DataFrame:
    """The rows of all runs, each subject's together, with trials and groups numbered within the subject."""
    rows: dict[str, list[dict[str, Any]]] = {run.subject: [] for run in runs}
    n_earlier: Counter[str] = Counter()
    for run, description in zip(runs, descriptions, strict=True):
        place, offset = (
            {"subject": run.subject, "session": run.session, "run": run.run},
            n_earlier[run.subject],
        )
        rows[run.subject] += [
            {**place, **row, "trial": row["trial"] + offset, "group": row["group"] + offset}
            for row in description["rows"]
        ]
        n_earlier[run.subject] += description["n_trials"]
    if empty := [subject for subject in rows if not rows[subject]]:
        raise BcibenchError(
            f"No trial is left of subject {listing(empty)}. Check the events, preprocessing.epoch "
            f"({list(settings.epoch)} s from the cue) and preprocessing.reject, or edit dataset.subjects."
        )
    table = pd.DataFrame([row for of_subject in rows.values() for row in of_subject])
    # Every fold takes rows several times, and pandas' string arrays make that cost more than a small fit.
    texts = {name: object for name, kind in table.dtypes.items() if isinstance(kind, pd.StringDtype)}
    return table.astype(texts).set_axis(table.columns.astype(object), axis=1).copy()


def class_names(table: pd.DataFrame, expected: Sequence[str] | None) -> list[str]:
    found = sorted(table["label"].unique(), key=natural_key)
    if missing := [name for name in expected or () if name not in found]:
        raise BcibenchError(f"No trial of class {listing(missing)} is left. Found: {listing(found)}.")
    return list(dict.fromkeys([*(expected or ()), *found]))
