"""MATLAB structs and cell arrays that hold a recording in pieces: a piece per run, or per trial."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.readers.contents import FileContent
from bcibench.readers.names import role

# What FieldTrip and EEGLAB keep of how the data came about. Its events and channels are not the data's own.
_HISTORY = re.compile(r".*\.(cfg|hdr|elec|etc|urevent|urchanlocs|chaninfo|reject|stats)\..*")
_FEWEST_VALUES = 1000


def runs_among(variables: dict[str, Any]) -> list[dict[str, Any]]:
    """The variables of each run, where a struct array holds several with their own labels; else just one set."""
    variables = _from_fieldtrip({name: v for name, v in variables.items() if not _HISTORY.fullmatch(name)})
    for name, signals in variables.items():
        struct, dot, _ = name.rpartition(".")
        if not dot or not isinstance(signals, list) or not signals or not all(map(_is_signal, signals)):
            continue
        fields = {key: value for key, value in variables.items() if key.startswith(f"{struct}.")}
        if all(isinstance(value, list) and len(value) == len(signals) for value in fields.values()) and any(
            isinstance(cell, np.ndarray) and cell.size > 1
            for key, value in fields.items()
            if key.endswith(".y") or role(key.rpartition(".")[2]) == "marker"
            for cell in value
        ):
            return [variables | {key: value[i] for key, value in fields.items()} for i in range(len(signals))]
    return [variables]


def _is_signal(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.size >= _FEWEST_VALUES


def _from_fieldtrip(variables: dict[str, Any]) -> dict[str, Any]:
    """FieldTrip has times for each trial, and the class in a column of `trialinfo`."""
    for struct in [name.removesuffix("fsample") for name in variables if name.endswith("fsample")]:
        if isinstance(times := variables.get(f"{struct}time"), list) and times:
            variables[f"{struct}time"] = max(times, key=np.size)
            if np.ptp([np.ravel(own)[0] for own in times]) > 1 / variables[f"{struct}fsample"]:
                raise BcibenchError(
                    f"The trials in '{struct}trial' start at different times from their cues. "
                    "Cut them alike, as ft_redefinetrial does with cfg.toilim."
                )
        if np.ndim(columns := variables.get(f"{struct}trialinfo", ())) == 2:
            del variables[f"{struct}trialinfo"]
            variables |= {f"{struct}trialinfo{i + 1}": c for i, c in enumerate(np.transpose(columns))}
    return variables


def stacked(trials: Any) -> np.ndarray | None:
    """Trials that differ in length as one array, in which NaN fills up the shorter ones."""
    if not isinstance(trials, list) or not all(isinstance(t, np.ndarray) and t.ndim == 2 for t in trials):
        return None
    shapes = np.array([trial.shape for trial in trials])
    if np.ptp(shapes, axis=0).all() or any(trial.dtype.kind not in "iuf" for trial in trials):
        return None
    array = np.full((len(trials), *shapes.max(axis=0)), np.nan)
    for padded, trial in zip(array, trials, strict=True):
        padded[: trial.shape[0], : trial.shape[1]] = trial
    return array


def joined(runs: Sequence[FileContent]) -> FileContent:
    """The continuous runs of one file end to end, with a break between them."""
    first = runs[0]
    if any(list(run.rows) != list(first.rows) or run.sfreq != first.sfreq for run in runs):
        raise BcibenchError(
            f"The runs in {first.name} differ in channels or rate. Save each in its own file."
        )
    starts = [0, *accumulate(run.n_times for run in runs[:-1])]
    breaks = [start + at for run, start in zip(runs, starts, strict=True) for at in (0, *run.breaks)]
    whole = replace(
        first,
        rows={name: np.concatenate([run.rows[name] for run in runs]) for name in first.rows},
        markers={},
        likely_markers=list(dict.fromkeys(name for run in runs for name in run.likely_markers)),
        breaks=tuple(breaks[1:]),
        bad_spans=[],
        times=None,
        notes=[
            *dict.fromkeys(note for run in runs for note in run.notes),
            f"{first.name} holds {len(runs)} runs. No filter or trial crosses from one into the next.",
        ],
    )
    for run, start in zip(runs, starts, strict=True):
        whole.bad_spans += [s._replace(start=s.start + start, stop=s.stop + start) for s in run.bad_spans]
        for name, marks in run.markers.items():
            moved = (replace(mark, onset=mark.onset + start / first.sfreq) for mark in marks)
            whole.markers.setdefault(name, []).extend(moved)
    return whole
