"""What `preprocessing.fit_band` makes of the high-pass filter, where that would remove the response itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcibench.core.errors import warn
from bcibench.core.recording import Recording
from bcibench.preprocessing.settings import Preprocessing

_SLOW_EDGE = 0.1  # Hz
_LONGEST_FAST_EPOCH, _BASELINE_SECONDS = 1.5, 0.2
_LARGE_OFFSET = 3  # in standard deviations of the signal within a trial


def fitted_band(settings: Preprocessing, recording: Recording) -> Preprocessing:
    """The settings for trials like those of `recording`, with a baseline to do the work of the high-pass.

    A filter rings throughout a stored epoch, so those get none. In a continuous recording, an epoch that is long
    or leads up to its event is taken to be after a slow potential, and gets a lower edge.
    """
    settings = replace(settings, fit_band=False)
    (low, high), (start, stop) = settings.edges, settings.epoch
    if low is None or recording.blocks:
        return settings
    if recording.epoch:
        low, baseline = None, _stored_baseline(recording, recording.epoch)
        change = "A high-pass filter would distort trials that were stored already cut, so there is none"
    elif low > _SLOW_EDGE and (stop - start > _LONGEST_FAST_EPOCH or start + stop < 0):
        low, baseline = _SLOW_EDGE, [start, min(stop, start + _BASELINE_SECONDS)]
        change = f"This epoch suits a slow potential, so the high-pass filter is at {low:g} Hz"
    else:
        return settings
    if baseline and not settings.baseline:
        change += f", and preprocessing.baseline is [{baseline[0]:.4g},{baseline[1]:.4g}]"
    warn(f"{change}. A typed preprocessing.band is used as it stands.")
    return replace(settings, band=[low, high], baseline=settings.baseline or baseline)


def _stored_baseline(recording: Recording, stored: Sequence[float]) -> list[float] | None:
    """The time before the cue. Without that, a trial's level may be the response, and goes only if it is too large."""
    start, stop = stored
    if start < -_BASELINE_SECONDS / 4 and stop > _BASELINE_SECONDS:
        return [max(start, -_BASELINE_SECONDS), 0.0]
    trials = [recording.signal[:, first:last] for first, last in recording.segments]
    is_offset = [np.abs(trial.mean(axis=1)) > _LARGE_OFFSET * trial.std(axis=1) for trial in trials]
    return [start, stop] if np.mean(is_offset, axis=0).max() > 0.5 else None
