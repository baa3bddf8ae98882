"""Which event each epoch of an EEGLAB file was cut around."""

from dataclasses import replace
from typing import Any

import numpy as np

from bcibench.readers.contents import FileContent, Mark
from bcibench.readers.names import plain_text


def name_by_latency(content: FileContent, epochs: Any) -> None:
    """Name each of the marks `epochs` after its event at latency 0, where MNE joins all its events' names.

    Args:
        epochs: The file's field `epoch`, with `eventtype` and `eventlatency` (ms) for each.
    """
    slots = content.markers["epochs"]
    if not isinstance(epochs, dict) or len(epochs.get("eventlatency", ())) != len(slots):
        return
    marks: list[Mark] = []
    for slot, types, latencies in zip(slots, epochs["eventtype"], epochs["eventlatency"], strict=True):
        names = [plain_text(name) for name in np.ravel(np.array(types, dtype=object))]
        away = np.abs(np.ravel(np.array(latencies, dtype=float))) / 1000
        if not names:
            continue
        is_cue = away <= away.min() + 0.5 / content.sfreq
        marks += [
            replace(slot, name=name, fault="" if cue else "lying within another event's epoch")
            for name, cue in zip(names, is_cue, strict=True)
        ]
    content.markers["epochs"] = marks
