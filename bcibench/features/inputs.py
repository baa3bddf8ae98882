"""Finding and checking what a feature is given: channels, settings, labels and the trial table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError, check_number, listing
from bcibench.dsp.electrodes import standard_name


def channel_names(channels: Sequence[str] | None, n_channels: int) -> list[str]:
    """The names of the data's channels; numbered if there are none."""
    if channels is None:
        return [f"ch{index + 1}" for index in range(n_channels)]
    if len(channels) != n_channels:
        raise BcibenchError(f"channels has {len(channels)} names, but the trials have {n_channels} channels.")
    return [str(channel) for channel in channels]


def sensor_indices(sensors: Any, channels: Sequence[str]) -> list[int]:
    """Where the named `sensors`, or "all", lie in `channels`."""
    if isinstance(sensors, str):
        return list(range(len(channels)))
    indices = {standard_name(channel): index for index, channel in enumerate(channels)}
    missing = [sensor for sensor in sensors if standard_name(str(sensor)) not in indices]
    if missing:
        raise BcibenchError(
            f"feature.sensors needs {listing(missing)}, which the data lacks. Found: {listing(channels)}. "
            "Name others, or set feature.sensors=all."
        )
    return [indices[standard_name(str(sensor))] for sensor in sensors]


def check_sensors(sensors: Any, words: Sequence[str]) -> None:
    if isinstance(sensors, str) and sensors in words:
        return
    check_list("feature.sensors", sensors, f"such as [C3,Cz,C4], or {' or '.join(words)}")


def check_list(key: str, value: Any, example: str, *, distinct: bool = True) -> None:
    if not isinstance(value, Sequence | np.ndarray) or isinstance(value, str) or not len(value):
        raise BcibenchError(f"{key} is {value!r}, but must be a list, {example}.")
    if distinct and len({str(item) for item in value}) < len(value):
        raise BcibenchError(f"{key} is {value!r}, which names something twice. Remove the repeat.")


def check_interval(key: str, value: Any, unit: str, **limits: Any) -> None:
    """Require [start, stop] in rising order, each within the `limits` of `check_number`."""
    check_list(key, value, f"[start, stop] in {unit}", distinct=False)
    for edge in value:
        check_number(f"An edge of {key}", edge, **limits)
    if len(value) != 2 or value[0] >= value[1]:
        raise BcibenchError(f"{key} is {value!r}, but must be [start, stop] in {unit}, the lower one first.")


def required_sfreq(feature: Any) -> float:
    if feature.sfreq is None:
        raise BcibenchError(f"{type(feature).__name__} needs sfreq, the sampling rate in Hz.")
    check_number(f"sfreq of {type(feature).__name__}", feature.sfreq, above=0)
    return float(feature.sfreq)


def check_classes(y: np.ndarray, purpose: str) -> list[str]:
    """The class names in `y`, of which there must be two or more."""
    classes = [str(label) for label in np.unique(y)] if y.ndim == 1 else []
    if len(classes) < 2:
        raise BcibenchError(f"{purpose} needs labels of two or more classes, but found: {listing(classes)}.")
    return classes


def true_labels(rows: Any, purpose: str) -> np.ndarray:
    """The labels that a leaking feature reads at prediction time."""
    if rows is None or "label" not in rows:
        raise BcibenchError(
            f"{purpose} reads each trial's true label, so it cannot process unlabelled trials. "
            "To show the leak from Python, pass rows={'label': y}."
        )
    return np.asarray(rows["label"]).astype(str)


def column(rows: Any, name: str, default: np.ndarray) -> np.ndarray:
    """A column of the trial table, as text; `default` where there is no table or no such column."""
    return np.asarray(default if rows is None or name not in rows else rows[name]).astype(str)
