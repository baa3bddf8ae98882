"""The measures of a single channel that clinical studies of EEG commonly use."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy.signal import welch
from scipy.special import entr

from bcibench.core.errors import BcibenchError
from bcibench.dsp.statistics import ratio
from bcibench.features import inputs
from bcibench.features.base import Feature

# Hz. Delta, theta and alpha are halved, beta is cut in three, and the last band is low gamma.
BAND_EDGES = (0.5, 2.5, 4, 6, 8, 10.5, 13, 17, 22, 30, 45)
_SEGMENT_SECONDS = 1.0
_FEWEST_SAMPLES = 4
_TINY = 1e-30


@dataclass(repr=False, eq=False, kw_only=True)
class Descriptors(Feature):
    """Describes each channel's spectrum and waveform; (n_trials, n_channels * n_measures), by channel.

    The measures are the power in each band of `BAND_EDGES` that the spectrum resolves, the same as a share of
    all power, the spectral entropy, the line length, Hjorth's (1970) activity, mobility and complexity, and the
    skewness and kurtosis of the signal and of its first two differences. The spectrum is Welch's, from segments
    of 1 s. All but entropy and skewness are logarithms.

    Args:
        sfreq: Hz.
    """

    reads_rows: ClassVar[bool] = False

    sfreq: float | None = None

    def extract(self, X: np.ndarray) -> np.ndarray:
        if X.shape[-1] < _FEWEST_SAMPLES:
            raise BcibenchError(
                f"A trial of {X.shape[-1]} samples is too short to describe. Widen preprocessing.epoch."
            )
        measures = [*_of_spectrum(X, inputs.required_sfreq(self)), *_of_waveform(X)]
        return np.stack(measures, axis=-1).reshape(len(X), -1)


def _of_spectrum(X: np.ndarray, sfreq: float) -> list[np.ndarray]:
    hz, density = welch(X, sfreq, nperseg=min(X.shape[-1], round(_SEGMENT_SECONDS * sfreq)))
    bands = [(low <= hz) & (hz < high) for low, high in pairwise(BAND_EDGES)]
    powers = [density[..., band].sum(axis=-1) * hz[1] for band in bands if band.any()]
    total = density.sum(axis=-1) * hz[1]
    entropy = entr(ratio(density * hz[1], total[..., None])).sum(axis=-1)
    return [*map(_log, powers), *(_log(ratio(power, total)) for power in powers), entropy]


def _of_waveform(X: np.ndarray) -> list[np.ndarray]:
    variances, shapes = [], []
    for order in range(3):
        centred = np.diff(X, order)
        centred = centred - centred.mean(axis=-1, keepdims=True)
        squares = centred * centred
        variance = squares.mean(axis=-1)
        skewness = ratio((squares * centred).mean(axis=-1), variance**1.5)
        kurtosis = ratio((squares * squares).mean(axis=-1), variance**2)
        variances.append(variance)
        shapes += [skewness, _log(kurtosis)]
    mobility, mobility_of_slope = (np.sqrt(ratio(later, earlier)) for earlier, later in pairwise(variances))
    line_length = np.abs(np.diff(X)).mean(axis=-1)
    return [*map(_log, (line_length, variances[0], mobility, ratio(mobility_of_slope, mobility))), *shapes]


def _log(values: np.ndarray) -> np.ndarray:
    """Finite for a flat channel."""
    return np.log(np.maximum(values, _TINY))
