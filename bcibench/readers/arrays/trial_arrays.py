"""Trials that were already cut and saved as an array, or as a row each."""

import math

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.readers.contents import FileContent, SettingNeeded, end_to_end
from bcibench.readers.names import eeg_among
from bcibench.readers.settings import AXES, ReadSettings


def varies_by_trial(labels: np.ndarray) -> bool:
    """Whether a few labels change too often to be those of samples."""
    return len(set(labels.tolist())) < len(labels) / 2 and bool((labels[1:] != labels[:-1]).mean() > 0.2)


def shape_needed(file: str, n_trials: int, n_values: int) -> SettingNeeded:
    return SettingNeeded(
        f"{file} seems to hold {n_trials} trials of {n_values} values each. Say how a trial is laid out: "
        "set dataset.trial_shape to [CHANNELS,SAMPLES], or to [HEADS,CHANNELS,SAMPLES]. "
        "For trials of one channel, set dataset.axes to [trial,time] or [time,trial].",
        "trial_shape",
    )


def neighbour_likeness(rows: np.ndarray) -> np.ndarray:
    """The correlation of each value with the next, over the trials of (n_trials, n_values)."""
    centred = np.nan_to_num(rows[:1000] - rows[:1000].mean(axis=0))
    centred /= np.linalg.norm(centred, axis=0).clip(1e-30)
    return (centred[:, 1:] * centred[:, :-1]).sum(axis=0)


def likely_trial_length(rows: np.ndarray) -> int | None:
    """Samples per channel in (n_trials, n_values), told by where neighbouring values stop going together."""
    likeness = neighbour_likeness(rows)
    lengths = [n for n in range(8, rows.shape[1] // 2 + 1) if not rows.shape[1] % n]
    seams = {n: np.arange(1, rows.shape[1]) % n == 0 for n in lengths}
    # A multiple of the true length has fewer seams, and a fraction of it has false ones.
    evidence = {n: (np.median(likeness) - likeness[at]).sum() / at.sum() ** 0.5 for n, at in seams.items()}
    if (best := max(lengths, key=evidence.__getitem__, default=None)) is None:
        return None
    return best if likeness[seams[best]].max() < np.quantile(likeness[~seams[best]], 0.1) - 0.1 else None


def unflattened(file: str, rows: np.ndarray, n_names: int, settings: ReadSettings) -> np.ndarray:
    """(n_trials, n_values) as (n_trials, n_heads, n_channels, n_times), by `settings.trial_shape`.

    The last two sizes are samples and channels if only the last is the number of channel names.
    """
    shape = [1, *(settings.trial_shape or [])][-3:]
    if rows.shape[1] != math.prod(shape):
        raise BcibenchError(
            f"dataset.trial_shape is {settings.trial_shape}, which makes {math.prod(shape)} values, "
            f"but each trial of {file} has {rows.shape[1]}."
        )
    epochs = rows.reshape(len(rows), *shape)
    return epochs.swapaxes(2, 3) if shape[2] == n_names != shape[1] else epochs


def in_stated_order(file: str, signal: np.ndarray, axes: list[str]) -> np.ndarray:
    """An array with these axes as (n_trials, n_heads, n_channels, n_times)."""
    present = list(axes)
    # MATLAB and our loaders drop axes of length 1.
    for axis in "head", "channel", "trial":
        if len(present) > signal.ndim and axis in present:
            present.remove(axis)
    if len(present) != signal.ndim:
        raise BcibenchError(
            f"dataset.axes names {len(axes)} axes, but the array of {file} has the shape {signal.shape}."
        )
    missing = [axis for axis in AXES if axis not in present]
    whole = signal.reshape(*signal.shape, *[1] * len(missing))
    return whole.transpose([[*present, *missing].index(axis) for axis in AXES])


def trial_contents(
    file: str,
    epochs: np.ndarray,
    names: list[str] | None,
    rate: float | None,
    tmin: float,
    settings: ReadSettings,
) -> list[FileContent]:
    """A content for each head of (n_trials, n_heads, n_channels, n_times), with the unnamed marks `epochs`.

    `rate` and `tmin` are what the file states; the settings win over them.
    """
    n_trials, n_heads, n_channels, n_times = epochs.shape
    sfreq = settings.sfreq or rate
    if sfreq is None:
        raise SettingNeeded(f"{file} does not state its rate. Set dataset.sfreq to its rate in Hz.", "sfreq")
    tmin = tmin if settings.tmin is None else settings.tmin
    names = names if names and len(names) == n_channels else [f"col{i + 1}" for i in range(n_channels)]
    contents = []
    for head in range(n_heads):
        signal, breaks = end_to_end(epochs[:, head])
        name = file if n_heads == 1 else f"{file} (head {head})"
        rows = dict(zip(names, signal, strict=True))
        content = FileContent(name, rows, eeg_among(names), float(sfreq), breaks=breaks)
        content.rate_origin = "dataset.sfreq" if settings.sfreq else "header"
        content.mark_epochs(n_trials, tmin)
        content.notes.append(
            f"The array was read as {n_trials} trials of {n_channels} channels and {n_times} samples, "
            f"each starting {tmin:g} s from its cue (dataset.tmin)."
        )
        contents.append(content)
    return contents
