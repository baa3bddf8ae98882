"""Removing blinks and gaze by regression on the slow activity beside the eyes."""

from collections.abc import Sequence

import numpy as np

from bcibench.core.recording import Recording
from bcibench.dsp import filters
from bcibench.dsp.electrodes import has_position, positions

# Hz. The regressors end below the mu rhythm, so that it is not subtracted with them.
_HIGHEST = 7.0
# Slower drift differs from electrode to electrode, and would mislead the fit.
_LOWEST_FITTED = 0.3
# In head radii: the ring from F7 over Fpz to F8, with the row above it.
_FRONT, _HEIGHT = 0.45, 0.35
_SIDES = (-2, -0.45), (-0.45, 0.45), (0.45, 2)


def eye_signals(recording: Recording, good: Sequence[int]) -> tuple[np.ndarray, list[str]]:
    """(n_signals, n_times) that follow the eyes, and the channels that they come from.

    Without EOG they are the left, middle and right of the forehead, each against the rest of the head.
    """
    eog = recording.eog
    if eog is not None and eog.shape[-1] == recording.signal.shape[-1]:
        usable = [row for row in eog if np.isfinite(row).mean() > 0.9 and np.nanstd(row) > 0]
        if usable:
            return np.array(usable, dtype=float), ["EOG"]
    sites = {c: positions([recording.channels[c]])[0] for c in good if has_position(recording.channels[c])}
    front = {c: x for c, (x, y, z) in sites.items() if y > _FRONT and z < _HEIGHT}
    groups = [[c for c, x in front.items() if low <= x < high] for low, high in _SIDES]
    rest = [channel for channel in good if channel not in front]
    signals = [_mean(recording.signal, group) - _mean(recording.signal, rest) for group in groups if group]
    return np.array(signals), [recording.channels[channel] for channel in front]


def _mean(signal: np.ndarray, rows: Sequence[int]) -> np.ndarray:
    return sum((signal[row] / len(rows) for row in rows), np.zeros(signal.shape[-1]))


def regress_out(
    signal: np.ndarray, eyes: np.ndarray, segments: Sequence[tuple[int, int]], sfreq: float
) -> None:
    """Subtract from each row of `signal`, in place, what the slow part of `eyes` explains of it."""
    highest = _HIGHEST if sfreq > 2.5 * _HIGHEST else None
    low_pass = filters.iir_sections(sfreq, None, highest)
    fitted_band = filters.iir_sections(sfreq, _LOWEST_FITTED, highest)
    slow, weights = np.zeros_like(eyes), np.zeros_like(eyes)
    for start, stop in segments:
        piece = eyes[:, start:stop]
        piece = np.nan_to_num(piece - np.nanmedian(piece, axis=1, keepdims=True))
        slow[:, start:stop] = filters.filter_both_ways(low_pass, piece)
        # Filtering one side twice is least squares within the band, and spares filtering every channel.
        twice = filters.filter_both_ways(fitted_band, filters.filter_both_ways(fitted_band, piece))
        weights[:, start:stop] = twice - twice.mean(axis=1, keepdims=True)
    is_sound = weights.any(axis=0)
    inverse = np.linalg.pinv(weights @ slow.T, rcond=1e-8)
    for row in signal:
        row -= inverse @ (weights @ np.where(is_sound, row, 0)) @ slow
