"""What `preprocessing.extend_to` makes of the epoch."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from bcibench.core.recording import Recording
from bcibench.preprocessing.settings import Preprocessing

# A shorter duration is that of the marker or of the cue on the screen, not that of the task.
_SHORTEST_TASK_SECONDS = 2.0
_STEP_SECONDS = 0.25


def extended(settings: Preprocessing, recording: Recording) -> Preprocessing:
    """The settings with their epoch lengthened, as far as every trial of `recording` that holds it lasts."""
    start, stop = settings.epoch
    lasting = [seconds for seconds in _trial_lengths(recording) if seconds >= stop]
    is_too_short = 2 * len(lasting) <= len(recording.events)
    if settings.extend_to and not (recording.blocks or settings.phases or is_too_short):
        room = min(settings.extend_to, np.floor(min(lasting) / _STEP_SECONDS) * _STEP_SECONDS)
        stop = max(stop, float(room))
    return replace(settings, epoch=(start, stop), extend_to=None)


def _trial_lengths(recording: Recording) -> list[float]:
    """Seconds from each cue to the end of its task, the next cue or the end of the signal, whichever is first."""
    onsets = sorted({event.onset for event in recording.events})
    stops = [stop / recording.sfreq for _, stop in recording.segments]
    lengths = []
    for event in recording.events:
        ends = [times[bisect_right(times, event.onset + 1e-6) :][:1] for times in (onsets, stops)]
        task = event.duration if event.duration >= _SHORTEST_TASK_SECONDS else np.inf
        lengths.append(min([task, *(end - event.onset for found in ends for end in found)]) + 1e-6)
    return lengths
