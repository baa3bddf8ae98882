"""The information transfer rate of a choice among targets (Wolpaw et al. 2002)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

# The usual allowance for moving the gaze to the next target.
PAUSE_SECONDS = 0.5


def bits_per_choice(accuracy: float, n_classes: int) -> float:
    """For equally likely classes and evenly spread errors; zero at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    nats = xlogy(accuracy, accuracy) + xlogy(1 - accuracy, (1 - accuracy) / (n_classes - 1))
    return float(np.log2(n_classes) + nats / np.log(2))


def transfer_rate(accuracies: Sequence[float], n_classes: int, seconds: float) -> float:
    """Bits per minute, as the mean over people, if a choice takes `seconds` from its cue and then a pause."""
    bits = np.mean([bits_per_choice(accuracy, n_classes) for accuracy in accuracies])
    return float(60 * bits / (seconds + PAUSE_SECONDS))
