"""MAT and NPZ files: a continuous signal or an array of trials, with variables that describe it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError, listing
from bcibench.readers.contents import FileContent, Mark, SettingNeeded, end_to_end
from bcibench.readers.marks import column_marks
from bcibench.readers.names import eeg_among, numbered_repeats, plain_text, role
from bcibench.readers.settings import ReadSettings
from bcibench.readers.table import MOST_CHANNELS, table_source
from bcibench.readers.text import Table
from bcibench.readers.variables import load_mat, load_npz

_RATE = r"sfreq|fs|sr|srate|fsample|sampl(e|ing)(rate|freq|frequency)"
_NAMES = r"(ch|chan|channel|electrode)s?(names?|labels?)?|clab|labels?"
_POSITIONS = r"pos|positions?|onsets?|(event|cue|onset)samples?|latency|latencies|trial"
Arrays = dict[str, np.ndarray]


def read_arrays(path: Path, settings: ReadSettings) -> list[FileContent]:
    if path.suffix.lower() == ".npz":
        variables, pickled = load_npz(path, settings.max_gigabytes)
    else:
        variables, pickled = load_mat(path, None, settings.max_gigabytes), []
    arrays = {name: array for name, value in variables.items() if (array := _as_array(value)) is not None}
    unread = (
        f"{path.name} stores {listing(pickled)} as Python objects, which are never unpickled. "
        "Save them as arrays of numbers or of str."
    )
    if pickled and not any(array.ndim > 1 for array in arrays.values()):
        raise BcibenchError(unread)
    signal = arrays.pop(_signal_name(path, arrays, settings)).astype(float, copy=False)
    rates = [array for array in _named(arrays, _RATE).values() if array.size == 1 and _is_numeric(array)]
    rate = float(rates[0].item()) if rates and rates[0].item() > 0 else None
    names = _channel_names(arrays, signal.shape)
    build = _continuous if signal.ndim == 2 else _trials
    content = build(path, signal, names, rate, arrays, settings)
    for unit in _named(arrays, "units?").values():
        if unit.size == 1:
            content.units = dict.fromkeys(content.rows, str(unit.item()))
    content.notes += [unread] if pickled else []
    return [content]


def _as_array(value: Any) -> np.ndarray | None:
    try:
        array = np.squeeze(np.asarray(value))
    except ValueError:
        return None
    if array.dtype.kind == "S":
        return np.char.decode(array, "utf-8", "replace")
    return array if array.dtype.kind in "biufU" else None


def _is_numeric(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuf"


def _last_word(name: str) -> str:
    return name.rpartition(".")[2].replace("_", "").lower()


def _named(arrays: Arrays, pattern: str) -> Arrays:
    return {name: array for name, array in arrays.items() if re.fullmatch(pattern, _last_word(name))}


def _signal_name(path: Path, arrays: Arrays, settings: ReadSettings) -> str:
    sizes = {
        name: array.size for name, array in arrays.items() if _is_numeric(array) and array.ndim in (2, 3)
    }
    found = listing(f"{name} {arrays[name].shape}" for name in sizes or arrays)
    if not sizes or not max(sizes.values()):
        raise BcibenchError(f"{path.name} has no array of channels and samples. Found: {found}.")
    if settings.variable is not None:
        if settings.variable not in sizes:
            raise BcibenchError(f"dataset.variable is '{settings.variable}', but {path.name} has: {found}.")
        return settings.variable
    large = [
        name for name, size in sizes.items() if size > max(sizes.values()) / 10 and role(name) != "other"
    ]
    if len(large) != 1:
        raise SettingNeeded(
            f"{path.name} has several arrays that could be the EEG: {found}. Name one in dataset.variable.",
            "variable",
        )
    return large[0]


def _channel_names(arrays: Arrays, shape: tuple[int, ...]) -> list[str] | None:
    """Takes the variable out of `arrays`. One called `labels` counts only if it holds electrodes."""
    for name, array in _named(arrays, _NAMES).items():
        if array.dtype.kind == "U" and array.ndim == 1 and len(array) in shape:
            names = [plain_text(item) for item in array]
            electrodes = len(set(names)) == len(names) and any(role(item) == "eeg" for item in names)
            if electrodes or not _last_word(name).startswith("label"):
                del arrays[name]
                return numbered_repeats(names)
    return None


def _label_vectors(arrays: Arrays, settings: ReadSettings) -> Arrays:
    """The variables that are named like labels. A one-hot matrix gives class numbers from 1."""
    vectors = {}
    for name, array in arrays.items():
        if name == settings.marker_column or _last_word(name) == "y" or role(_last_word(name)) == "marker":
            one_hot = [axis for axis in (0, 1) if array.ndim == 2 and _is_one_hot(array, axis)]
            vectors[name] = array.argmax(axis=one_hot[0]) + 1 if one_hot else array
    return vectors


def _is_one_hot(array: np.ndarray, axis: int) -> bool:
    return array.dtype.kind != "U" and bool(
        np.isin(array, (0, 1)).all() and (array.sum(axis=axis) == 1).all()
    )


def _marks(onsets: np.ndarray, labels: np.ndarray, duration: float = 0.0) -> list[Mark]:
    pairs = zip(onsets.tolist(), map(plain_text, labels), strict=True)
    return [Mark(onset, name, duration) for onset, name in pairs if name not in ("", "nan")]


def _continuous(
    path: Path,
    signal: np.ndarray,
    names: list[str] | None,
    rate: float | None,
    arrays: Arrays,
    settings: ReadSettings,
) -> FileContent:
    channel_axis = signal.shape.index(len(names)) if names else int(np.argmin(signal.shape))
    signal = signal.T if channel_axis else signal
    n_channels, n_times = signal.shape
    columns = dict(zip(names or [f"col{i + 1}" for i in range(n_channels)], signal, strict=True))
    for name, array in arrays.items():
        if role(_last_word(name)) == "time" and array.shape == (n_times,) and _is_numeric(array):
            columns.setdefault(_last_word(name), array.astype(float))
    vectors = _label_vectors(arrays, settings)
    content = table_source(
        Table(path.name, columns, np.arange(n_times) + 1, named=bool(names)), settings, rate
    )
    if content.n_times != n_times and vectors:
        raise BcibenchError(
            f"{path.name} has samples that are NaN on every channel. Cut them out, or fill them."
        )
    first = 1 if path.suffix.lower() == ".mat" else 0
    found = {}
    for name, labels in vectors.items():
        positions = {key: p for key, p in _named(arrays, _POSITIONS).items() if p.shape == labels.shape}
        if labels.shape == (n_times,):
            found[name] = column_marks(labels.astype(object), content.sfreq)
        elif labels.ndim == 2 and labels.shape[1] in (2, 3) and _is_numeric(labels):
            found[name] = _marks((labels[:, 0] - first) / content.sfreq, labels[:, -1])
            content.notes.append(f"The first column of '{name}' was read as samples counted from {first}.")
        elif labels.ndim == 1 and positions:
            key, starts = next(iter(positions.items()))
            in_seconds = bool((starts % 1).any()) or starts.max() <= n_times / content.sfreq
            found[name] = _marks(starts if in_seconds else (starts - first) / content.sfreq, labels)
            content.notes.append(
                f"'{key}' was read as {'seconds' if in_seconds else f'samples from {first}'}."
            )
        elif labels.size > 1:
            content.notes.append(f"'{name}' is not used: it needs a value per sample, or 'onsets' beside it.")
    content.markers |= found
    content.likely_markers = list(found) or content.likely_markers
    return content


def _trial_axes(path: Path, shape: tuple[int, ...], n_names: int, n_labels: set[int]) -> tuple[int, int, int]:
    """The axes of trials, channels and samples. Of orders that fit, the usual one for the format wins."""
    orders = [(0, 1, 2), (0, 2, 1), (1, 0, 2), (2, 0, 1), (2, 1, 0), (1, 2, 0)]
    if path.suffix.lower() == ".mat":
        orders = orders[3:5] + orders[:3] + orders[5:]

    def fit(order: tuple[int, int, int]) -> tuple[bool, ...]:
        trials, channels, samples = (shape[axis] for axis in order)
        return channels == n_names, trials in n_labels, samples > channels, samples > trials

    best = max(orders, key=fit)
    swapped = (best[0], best[2], best[1])
    if orders[0] == swapped and not fit(best)[0] and shape[best[2]] <= MOST_CHANNELS:
        raise SettingNeeded(
            f"{path.name} holds an array of shape {shape}, with either {shape[best[1]]} or {shape[best[2]]} "
            "channels. List their names in dataset.channel_names, or save them as ch_names.",
            "channel_names",
        )
    return best


def _trials(
    path: Path,
    epochs: np.ndarray,
    names: list[str] | None,
    rate: float | None,
    arrays: Arrays,
    settings: ReadSettings,
) -> FileContent:
    vectors = {name: labels for name, labels in _label_vectors(arrays, settings).items() if labels.ndim == 1}
    typed_names = settings.channel_names if isinstance(settings.channel_names, list) else []
    epochs = epochs.transpose(
        _trial_axes(path, epochs.shape, len(names or typed_names), set(map(len, vectors.values())))
    )
    n_trials, n_channels, n_times = epochs.shape
    fitting = {name: labels for name, labels in vectors.items() if len(labels) == n_trials}
    if vectors and not fitting:
        counts = listing(f"'{name}' has {len(labels)}" for name, labels in vectors.items())
        raise BcibenchError(
            f"{path.name} holds {n_trials} trials, but {counts} labels. Save one for each trial."
        )
    sfreq = settings.sfreq or rate
    if sfreq is None:
        raise SettingNeeded(
            f"{path.name} does not state its rate. Set dataset.sfreq to its rate in Hz.", "sfreq"
        )
    tmin = _stored_tmin(arrays, n_times, sfreq) if settings.tmin is None else settings.tmin
    signal, breaks = end_to_end(epochs)
    names = names or [f"col{i + 1}" for i in range(n_channels)]
    content = FileContent(
        path.name, dict(zip(names, signal, strict=True)), eeg_among(names), float(sfreq), breaks=breaks
    )
    content.rate_origin = "dataset.sfreq" if settings.sfreq else "header"
    content.epoch = (tmin, tmin + n_times / sfreq)
    onsets = np.arange(n_trials) * n_times / sfreq - tmin
    for name, labels in (fitting or {"epochs": np.full(n_trials, "epoch")}).items():
        content.markers[name] = _marks(onsets, labels, content.epoch[1])
    content.likely_markers = list(content.markers)
    content.notes.append(
        f"The array was read as {n_trials} trials of {n_channels} channels and {n_times} samples, "
        f"each starting {tmin:g} s from its cue (dataset.tmin)."
    )
    return content


def _stored_tmin(arrays: Arrays, n_times: int, sfreq: float) -> float:
    for name, array in arrays.items():
        if _last_word(name) == "tmin" and array.size == 1 and _is_numeric(array):
            return float(array.item())
        if role(_last_word(name)) == "time" and array.shape == (n_times,) and _is_numeric(array):
            # Counted in steps, which holds in seconds and in milliseconds alike.
            return round(array[0] / np.diff(array).mean()) / sfreq
    return 0.0
