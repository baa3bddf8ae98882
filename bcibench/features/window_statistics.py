"""Seven statistics of each channel."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.signal import periodogram

from bcibench.dsp.covariance import log_power
from bcibench.dsp.statistics import ratio
from bcibench.features import inputs
from bcibench.features.base import Feature

BANDS = ((0.5, 4), (4, 8), (8, 14), (14, 30))


@dataclass(repr=False, eq=False, kw_only=True)
class WindowStatistics(Feature):
    """Per channel: the 95th less the 5th percentile, skewness, kurtosis and the mean square in each of `BANDS`.

    After Saha, PhD thesis, University of Sydney, 2025, appendix A. It gives (n_trials, n_channels * 7), each
    channel's together. A normal distribution has kurtosis 3, and a flat channel has 0.

    Args:
        mode: "sound" takes the logarithm of all but skewness, so that one artefact cannot set the scale.
        sfreq: Hz.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {"sound": {}, "published": {}}
    extract_params: ClassVar[tuple[str, ...]] = ("mode", "sfreq")

    mode: str = "sound"
    sfreq: float | None = None

    def extract(self, X: np.ndarray) -> np.ndarray:
        centred = X - X.mean(axis=-1, keepdims=True)
        squares = centred * centred
        variance = squares.mean(axis=-1)
        skewness = ratio((squares * centred).mean(axis=-1), variance**1.5)
        kurtosis = ratio((squares * squares).mean(axis=-1), variance**2)
        low, high = np.percentile(X, [5, 95], axis=-1)
        hz, spectrum = periodogram(X, inputs.required_sfreq(self), scaling="spectrum")
        positive = [high - low, kurtosis, *(spectrum[..., (a <= hz) & (hz < b)].sum(-1) for a, b in BANDS)]
        spread, *others = map(log_power, positive) if self.mode == "sound" else positive
        return np.stack([spread, skewness, *others], axis=-1).reshape(len(X), -1)
