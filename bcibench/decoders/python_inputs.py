"""MNE's objects and arrays as a decoder's input."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Recording
from bcibench.decoders.inputs import check_setting_names, recordings_of
from bcibench.decoders.trained import Trained
from bcibench.readers.events.labels import classes_of
from bcibench.readers.mne_formats.python_objects import object_contents
from bcibench.readers.settings import ReadSettings


def object_recordings(decoder: Trained, item: Any, name: str, typed: Mapping[str, Any]) -> list[Recording]:
    """A recording per head. Every stored epoch gets a decision, whatever its label."""
    check_setting_names(typed)
    saved = decoder.reader.settings
    settings: dict[str, Any] = {key: saved.get(key) for key in ("events", "marker_column", "head_channels")}
    if isinstance(item, np.ndarray) and item.ndim > 1:
        settings |= _array_settings(decoder, item, typed)
    settings |= typed
    contents = object_contents(item, name, ReadSettings(**settings))
    for content in contents:
        if content.epoch and not typed.get("events"):
            marks = content.markers["epochs"]
            classes = classes_of({mark.name for mark in marks}, settings["events"])
            content.markers["epochs"] = [replace(m, name=classes.get(m.name, m.name)) for m in marks]
    if contents[0].epoch and not typed.get("events"):
        settings["events"] = sorted({mark.name for mark in contents[0].markers["epochs"]})
    heads = recordings_of(contents, settings, with_events=True)
    if len(heads) != decoder.n_heads:
        raise BcibenchError(f"{name} gives {len(heads)} head(s), but the decoder takes {decoder.n_heads}.")
    return heads


def _array_settings(decoder: Trained, array: np.ndarray, typed: Mapping[str, Any]) -> dict[str, Any]:
    """What an array leaves unsaid is taken to be as in training."""
    saved = decoder.reader.settings
    sfreq = typed.get("sfreq") or saved.get("sfreq") or decoder.sfreq
    start, stop = decoder.preprocessing.epoch
    is_cut_to_epoch = abs(array.shape[-1] - (stop - start) * sfreq) <= 1
    names = saved.get("channel_names")
    if not isinstance(names, list) or len(names) != array.shape[-2]:
        names = decoder.channels if array.shape[-2] == len(decoder.channels) else None
    if names is None and "channel_names" not in typed and not decoder.channels[0].startswith("col"):
        raise BcibenchError(
            f"The array has {array.shape[-2]} channels, but the decoder takes {len(decoder.channels)}. "
            "Give those in its order, or name the array's in channel_names=."
        )
    unit = None if decoder.reader.extensions != [""] else saved.get("unit")
    tmin = start if is_cut_to_epoch else saved.get("tmin")
    return {"sfreq": sfreq, "tmin": tmin, "channel_names": names, "unit": unit}
