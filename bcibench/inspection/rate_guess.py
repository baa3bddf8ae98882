"""Guessing the rate of stored trials whose files do not state it."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import periodogram

from bcibench.readers.timing import USUAL_RATES

_ALPHA_HZ = (9.0, 12.0)
_MOST_TRIALS = 200
# Of the peak's height: what a rhythm keeps a tenth of its frequency away, and a flicker or mains hum does not.
_SHOULDER = 0.1


def rhythm_cycles(trials: np.ndarray) -> float | None:
    """Cycles per trial of the strongest rhythm in (n_trials, n_channels, n_times); None if there is none."""
    power = periodogram(np.nan_to_num(trials[:_MOST_TRIALS]), window="hann")[1].mean(axis=(0, 1))
    # The background of EEG falls with frequency.
    power = uniform_filter1d(power * np.arange(len(power)), 3)
    peak = int(power.argmax())
    if not 10 <= peak < len(power) / 3:
        return None
    away = max(peak // 10, 3)
    is_broad = power[[peak - away, peak + away]].mean() > _SHOULDER * power[peak]
    return float(peak) if is_broad and power[peak] > 2 * power[peak // 2] else None


def likely_rate(n_times: int, cycles: Sequence[float | None]) -> float | None:
    """The one usual rate at which a trial lasts whole seconds and most files' rhythm is the alpha rhythm."""
    rates = [
        float(rate)
        for rate in USUAL_RATES
        if n_times % rate in (0, 1)
        and 2 * sum(_ALPHA_HZ[0] <= n * rate / n_times <= _ALPHA_HZ[1] for n in cycles if n) > len(cycles)
    ]
    return rates[0] if len(rates) == 1 else None
