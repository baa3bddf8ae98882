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
from bcibench.core.trials import COVARIATE_PREFIX
from bcibench.datasets.base import Run
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.preparation import prepared
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.events.bins import numbers_are_no_classes
from bcibench.readers.names import as_number
from bcibench.trials.accounts import Description, channel_sentences, marker_sentences, reading_notes
from bcibench.trials.agreement import EVER


def cut_and_describe(heads: Sequence[Recording], settings: Preprocessing) -> tuple[np.ndarray, Description]:
    """The trials' array, and the other fields of `RunTrials` with what reading and cleaning found."""
    heads, repairs = prepared(heads, settings)
    fields, first = vars(cut_trials(heads, settings)).copy(), heads[0]
    data = fields.pop("data")
    return data, fields | {
        "shape": data.shape,
        "name": first.name,
        "notes": [note for head in heads for note in head.notes] + fields["notes"],
        "repairs": repairs,
        "blocks": first.blocks,
        "span": _span(first),
    }


def _span(recording: Recording) -> list[float] | None:
    """The seconds from the cue that a trial can cover, where the recording says so."""
    if recording.blocks or not recording.events:
        return None
    if recording.epoch or recording.task_seconds is None:
        return list(recording.epoch or ()) or None
    return [0.0 if recording.events[0].onset == 0 else EVER, recording.task_seconds]


def common_rate(descriptions: Sequence[Description]) -> float:
    """The rate that most runs have; the lowest of them on a tie."""
    counts = Counter(description["sfreq"] for description in descriptions)
    return min(counts, key=lambda sfreq: (-counts[sfreq], sfreq))


def common_layout(descriptions: Sequence[Description]) -> Description:
    """The first description, once all are seen to have its heads and trial length."""
    first = descriptions[0]
    for other in descriptions[1:]:
        if other["shape"][1:] != first["shape"][1:] or other["tmin"] != first["tmin"]:
            raise BcibenchError(
                f"{other['name']} gives trials of shape {tuple(other['shape'][1:])} (heads, channels, samples) "
                f"from {other['tmin']:g} s, but {first['name']} {tuple(first['shape'][1:])} from "
                f"{first['tmin']:g} s. All runs need the same heads, and either cues or long blocks."
            )
    return first


def report(descriptions: Sequence[Description], settings: Preprocessing) -> None:
    """Say what the readers inferred, which channels are bad, and what was dropped."""
    for note in *reading_notes(descriptions), *channel_sentences(descriptions, settings.cleaning is not None):
        warn(note)
    if crowded := [description["name"] for description in descriptions if _trials_overlap(description)]:
        warn(
            f"Trials overlap in {listing(crowded, 3)}: cues follow each other faster than an epoch lasts. "
            "That is usual for flashes and tones. For other tasks, shorten preprocessing.epoch."
        )
    if account := marker_sentences(descriptions):
        warn(account)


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
        place |= {COVARIATE_PREFIX + name: value for name, value in run.details.get("covariates", {}).items()}
        rows[run.subject] += [
            {**place, **row, "trial": row["trial"] + offset, "group": row["group"] + offset}
            for row in description["rows"]
        ]
        n_earlier[run.subject] += description["n_trials"]
    if empty := [subject for subject in rows if not rows[subject]]:
        own = [found for run, found in zip(runs, descriptions, strict=True) if run.subject in empty]
        lost = f"No trial is left of subject {listing(empty)}. {marker_sentences(own)}".strip()
        raise BcibenchError(
            f"{lost} Check the events, preprocessing.epoch ({list(settings.epoch)} s from the cue) and "
            "preprocessing.reject, or edit dataset.subjects."
        )
    table = pd.DataFrame([row for of_subject in rows.values() for row in of_subject])
    # Every fold takes rows several times, and pandas' string arrays make that cost more than a small fit.
    texts = {name: object for name, kind in table.dtypes.items() if isinstance(kind, pd.StringDtype)}
    return table.astype(texts).set_axis(table.columns.astype(object), axis=1).copy()


def placed_rows(runs: Sequence[Run], descriptions: Sequence[Description], field: str) -> list[dict[str, Any]]:
    """The rows that the descriptions hold under `field`, each led by the place of its run."""
    return [
        {"subject": run.subject, "session": run.session, "run": run.run, "file": description["name"], **row}
        for run, description in zip(runs, descriptions, strict=True)
        for row in description[field]
    ]


def class_names(table: pd.DataFrame, expected: Sequence[str] | None) -> list[str]:
    found = sorted(table["label"].unique(), key=natural_key)
    n_trials = table.drop_duplicates(["subject", "trial"])["label"].value_counts()
    if expected is None and len(found) > 10 and n_trials.median() == 1 and None not in map(as_number, found):
        raise numbers_are_no_classes("The label of the trials", found)
    if missing := [name for name in expected or () if name not in found]:
        raise BcibenchError(f"No trial of class {listing(missing)} is left. Found: {listing(found)}.")
    return list(dict.fromkeys([*(expected or ()), *found]))
