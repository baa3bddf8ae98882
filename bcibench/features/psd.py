"""Power spectral density by Welch's method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number
from bcibench.dsp.spectra import TAPERS, log_density, power_density, segment_spectra
from bcibench.features import inputs
from bcibench.features.base import Feature


@dataclass(repr=False, eq=False, kw_only=True)
class PSD(Feature):
    """Each channel's spectrum: (n_trials, n_channels, n_bins), float32, in µV²/Hz or its log10.

    After Saha, PhD thesis, University of Sydney, 2025, section 4.2.2. None takes the mode's default.

    Args:
        mode: "sound" averages segments and takes the logarithm; "published" does neither.
        band: [low, high] in Hz, both included, or None for every bin.
        segment: Length of a segment in seconds, cut to the trial's if that is shorter, or "epoch".
        overlap: Share of a segment that the next one repeats.
        taper: "hann", "hamming" or "boxcar".
        detrend: Remove each segment's mean.
        pad: Pad segments with zeros to a power of two.
        log: Take log10.
        sfreq: Hz.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {"segment": 1.0, "taper": "hann", "detrend": True, "pad": False, "log": True},
        "published": {"segment": "epoch", "taper": "hamming", "detrend": False, "pad": True, "log": False},
    }
    extract_params: ClassVar[tuple[str, ...]] = (
        "band",
        "segment",
        "overlap",
        "taper",
        "detrend",
        "pad",
        "log",
        "sfreq",
    )

    mode: str = "sound"
    band: Sequence[float] | None = (4.0, 32.0)
    segment: float | str | None = None
    overlap: float = 0.5
    taper: str | None = None
    detrend: bool | None = None
    pad: bool | None = None
    log: bool | None = None
    sfreq: float | None = None

    def check_settings(self) -> None:
        super().check_settings()
        if self.band is not None:
            if np.ndim(self.band) != 1 or len(self.band) != 2:
                raise BcibenchError(f"feature.band is {self.band!r}, but must be [low, high] in Hz, or null.")
            check_number("The low edge of feature.band", self.band[0], 0)
            check_number("The high edge of feature.band", self.band[1], self.band[0])
        if isinstance(self.setting("segment"), str):
            check_choice("feature.segment, if not in seconds,", self.setting("segment"), ["epoch"])
        else:
            check_number("feature.segment", self.setting("segment"), above=0)
        check_number("feature.overlap", self.overlap, 0, 0.95)
        check_choice("feature.taper", self.setting("taper"), TAPERS)
        for name in ("detrend", "pad", "log"):
            check_flag(f"feature.{name}", self.setting(name))

    def extract(self, X: np.ndarray) -> np.ndarray:
        density = power_density(self._spectra(X))
        return (log_density(density) if self.setting("log") else density).astype(np.float32)

    def layout(self) -> str:
        return "spectrum"

    def opposite_series(self, opposite_channels: list[int]) -> list[int] | None:
        return opposite_channels

    def _spectra(self, X: np.ndarray) -> np.ndarray:
        """The coefficients within the band, (n_trials, n_channels, n_segments, n_bins)."""
        sfreq = inputs.required_sfreq(self)
        segment, n_times = self.setting("segment"), X.shape[-1]
        length = n_times if segment == "epoch" else min(n_times, round(segment * sfreq))
        if length < 4:
            raise BcibenchError(
                f"A segment has {length} samples, but a spectrum needs at least 4. "
                "Lengthen feature.segment or preprocessing.epoch."
            )
        frequencies, spectra = segment_spectra(
            X,
            sfreq,
            length=length,
            step=max(1, length - int(self.overlap * length)),
            n_fft=1 << (length - 1).bit_length() if self.setting("pad") else length,
            taper=self.setting("taper"),
            detrend=self.setting("detrend"),
        )
        if self.band is None:
            return spectra
        low, high = self.band
        kept = (frequencies >= low - 1e-9) & (frequencies <= high + 1e-9)
        if not kept.any():
            raise BcibenchError(
                f"feature.band is [{low:g}, {high:g}] Hz and holds no bin: they lie {frequencies[1]:.3g} Hz "
                f"apart, up to {frequencies[-1]:.4g} Hz. Widen the band or lengthen feature.segment."
            )
        return spectra[..., kept]
