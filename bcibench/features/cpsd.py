"""Cross-power spectral density of pairs of channels."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, warn
from bcibench.dsp.spectra import cross_density, log_density
from bcibench.features.psd import PSD


@dataclass(repr=False, eq=False, kw_only=True)
class CPSD(PSD):
    """A spectrum per pair of channels: (n_trials, n_series, n_bins), float32, in µV²/Hz or its log10.

    After Saha, PhD thesis, University of Sydney, 2025, section 4.2.2. Only each channel's Fourier
    coefficients are cached; the far larger table of pairs is built from them, trial by trial.

    Args:
        pairs: "upper" keeps the pairs a <= b; "all" keeps every ordered pair, in row a * n_channels + b.
        parts: "magnitude", or "real_imag": the real parts, then the imaginary parts of the pairs a != b.
        Others: See `PSD`.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {**PSD.mode_defaults["sound"], "pairs": "upper"},
        "published": {**PSD.mode_defaults["published"], "pairs": "all"},
    }
    extract_params: ClassVar[tuple[str, ...]] = tuple(name for name in PSD.extract_params if name != "log")

    pairs: str | None = None
    parts: str = "magnitude"

    def setting(self, name: str) -> Any:
        if name == "log" and self.log is None and self.parts == "real_imag":
            return False
        return super().setting(name)

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("feature.pairs", self.setting("pairs"), ["upper", "all"])
        check_choice("feature.parts", self.parts, ["magnitude", "real_imag"])
        if self.parts == "real_imag" and self.setting("log"):
            raise BcibenchError(
                "feature.parts=real_imag gives negative values, which have no log. Set feature.log=false."
            )

    def extract(self, X: np.ndarray) -> np.ndarray:
        return self._spectra(X).astype(np.complex64)

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        if self.mode == "sound" and self.parts == "magnitude" and extracted.shape[2] == 1:
            warn(
                "Each trial holds one segment, so the CPSD's magnitude only repeats the PSD. "
                "Shorten feature.segment to measure coupling."
            )

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        n_trials, n_channels, _, n_bins = extracted.shape
        first, second = self._pairs(n_channels)
        distinct = first != second
        n_series = len(first) + (int(distinct.sum()) if self.parts == "real_imag" else 0)
        features = np.empty((n_trials, n_series, n_bins), dtype=np.float32)
        for series, spectra in zip(features, extracted, strict=True):
            cross = cross_density(spectra)[first, second]
            if self.parts == "real_imag":
                series[:] = np.concatenate([cross.real, cross.imag[distinct]])
            else:
                series[:] = log_density(np.abs(cross)) if self.setting("log") else np.abs(cross)
        return features

    def opposite_series(self, opposite_channels: list[int]) -> list[int] | None:
        if self.parts != "magnitude":
            return None
        order = np.array(opposite_channels)
        first, second = self._pairs(len(order))
        place = np.zeros((len(order), len(order)), dtype=int)
        place[second, first] = place[first, second] = np.arange(len(first))
        return place[order[first], order[second]].tolist()

    def _pairs(self, n_channels: int) -> tuple[np.ndarray, ...]:
        kept = np.ones((n_channels, n_channels), dtype=bool)
        return np.nonzero(np.triu(kept) if self.setting("pairs") == "upper" else kept)
