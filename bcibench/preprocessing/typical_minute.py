"""Reducing each hour of a long block to its most typical minute (Saha 2025, appendix A)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.signal import periodogram

from bcibench.core.recording import Event
from bcibench.preprocessing.head import Head

MINUTE, HOUR = 60, 3600
_OCCUPIED_SHARE = 0.99


def occupied_band(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Of (n_channels, n_times): the width in Hz of the band with 99% of the power, and that power; (n_channels, 2)."""
    frequencies, density = periodogram(signal, sfreq)
    below = density.cumsum(axis=-1, dtype=float) * frequencies[1]
    total, tail = below[:, -1:], (1 - _OCCUPIED_SHARE) / 2
    low, high = (frequencies[(below >= share * total).argmax(axis=-1)] for share in (tail, 1 - tail))
    return np.column_stack([high - low, _OCCUPIED_SHARE * total])


def typical_minutes(heads: Sequence[Head], events: Sequence[Event], sfreq: float) -> dict[int, int]:
    """By hour of the recording, the undamaged minute nearest that hour's mean, in samples from the event."""
    length = round(MINUTE * sfreq)
    hours: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
    for offset in range(0, round(min(event.duration for event in events) * sfreq) - length + 1, length):
        pieces = [head.piece(event, offset, length) for head, event in zip(heads, events, strict=True)]
        if not any(isinstance(piece, str) for piece in pieces):
            hour = int((events[0].time + offset / sfreq) // HOUR)
            hours[hour][offset] = occupied_band(np.vstack(pieces), sfreq)
    chosen = {}
    for hour, minutes in hours.items():
        described = np.array(list(minutes.values()))
        distances = np.linalg.norm(described - described.mean(axis=0), axis=-1).mean(axis=-1)
        chosen[hour] = list(minutes)[distances.argmin()]
    return chosen
