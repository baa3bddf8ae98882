"""Mu and beta power over the hand areas, the input of the calibration-free decoders (Sultana 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bcibench.core.errors import BcibenchError, check_flag, listing
from bcibench.dsp.neighbours import cross_laplacian
from bcibench.dsp.window_psd import SEGMENT_SECONDS, window_log_psd
from bcibench.features import inputs
from bcibench.features.base import Feature
from bcibench.preprocessing.continuous import channel_indices

LATERAL_SENSORS = tuple(f"{row}{column}" for row in ("FC", "C", "CP") for column in (3, 1, 2, 4))


@dataclass(repr=False, eq=False, kw_only=True)
class BandPower(Feature):
    """The mean log power in each band at each sensor. Fits nothing.

    It takes (n_trials, n_channels, n_times) and gives (n_trials, n_sensors * n_bands). After Sultana, PhD
    thesis, University of Essex, 2023, chapter 5.

    Args:
        bands: Pairs of edges in Hz, both included. The power is taken every 2 Hz.
        sensors: Channel names. None is those present of FC, C and CP 1 to 4.
        laplacian: Subtract the mean of each sensor's neighbours first.
        sfreq: Hz.
        channels: The names of the trials' channels.
    """

    extract_params: ClassVar[tuple[str, ...]] = ("bands", "sensors", "laplacian", "sfreq", "channels")

    bands: Sequence[Sequence[float]] = ((8, 14), (18, 24))
    sensors: Sequence[str] | None = None
    laplacian: bool = True
    sfreq: float | None = None
    channels: Sequence[str] | None = None

    def check_settings(self) -> None:
        check_flag("feature.laplacian", self.laplacian)
        for band in self.bands if isinstance(self.bands, list | tuple) and self.bands else [self.bands]:
            inputs.check_interval("An entry of feature.bands", band, "Hz", above=0)
        if not isinstance(self.sensors, list | tuple | None):
            raise BcibenchError("feature.sensors must be a list of channel names, such as [C3,C4].")

    def extract(self, X: np.ndarray) -> np.ndarray:
        channels, sfreq = inputs.channel_names(self.channels, X.shape[1]), inputs.required_sfreq(self)
        sensors = self.sensors or [name for name in LATERAL_SENSORS if name in channels]
        if not sensors:
            raise BcibenchError(
                f"None of the channels ({listing(channels)}) lies over the hand areas. Name some in feature.sensors."
            )
        if max(high for _, high in self.bands) >= sfreq / 2:
            raise BcibenchError(f"feature.bands must lie below the Nyquist frequency, {sfreq / 2:g} Hz.")
        spatial = cross_laplacian(channels) if self.laplacian else np.eye(len(channels))
        signals = spatial[channel_indices(channels, sensors, "The data", "Edit feature.sensors.")] @ X
        bins = [np.arange(low, high + 1e-9, 1 / SEGMENT_SECONDS) for low, high in self.bands]
        powers = [window_log_psd(signals, sfreq, frequencies).mean(axis=-1) for frequencies in bins]
        return np.stack(powers, axis=-1).reshape(len(X), -1)
