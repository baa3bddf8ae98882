"""What `preprocessing.epoch=null` stands for."""

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Recording

_BLOCK_WINDOW_SECONDS = 2.5


def stored_epoch(recording: Recording) -> tuple[float, float]:
    """Start and stop in seconds from the cue: of the stored epochs, or else of the events themselves."""
    if recording.blocks:
        return 0.0, _BLOCK_WINDOW_SECONDS
    if recording.epoch:
        return recording.epoch
    events = recording.events
    if (
        not events
        or (seconds := float(np.median([event.duration for event in events]))) * recording.sfreq < 2
    ):
        raise BcibenchError(
            f"{recording.name} is continuous and its events have no duration, so there is no stored epoch. "
            "Set one in seconds from the cue, such as 'preprocessing.epoch=[0,3]'."
        )
    return 0.0, seconds
