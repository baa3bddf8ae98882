"""Features of covariances that are taken in several bands and periods, or of delayed copies of a trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.dsp import filters, riemann
from bcibench.dsp.covariance import log_power
from bcibench.dsp.spatial import contrast_filters
from bcibench.features import inputs
from bcibench.features.covariance import CovarianceFeature

Bands = Sequence[Sequence[float]]
_CLASSIC = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 40))
# By paradigm. The mu rhythm is narrow and peaks elsewhere in each person, so its bands overlap.
BANKS: dict[str, Bands] = {
    "imagery": ((5, 9), (8, 11), (9.5, 12.5), (11, 14), (13, 18), (16, 22), (20, 27), (25, 34)),
    "erp": _CLASSIC[:4],
    "ssvep": _CLASSIC[1:],
    "state": _CLASSIC,
}
_FEWEST_SAMPLES = 4


@dataclass(repr=False, eq=False, kw_only=True)
class FilterBank(CovarianceFeature):
    """Extracts covariance matrices, (n_trials, n_parts, size, size). A part is one period of one band.

    Args:
        bands: Pairs of edges in Hz, a paradigm's name for its usual bands, or None for the trial as it is.
            Those beyond half the sampling rate are left out.
        n_periods: Equal stretches of the trial, each with a covariance of its own.
        n_delays: Copies of the signal that count as further channels, so that `size` is this many times the
            channels. "auto" takes from 2 to 10, for a size near 64.
        delay: Seconds from one copy to the next.
        covariance: How each is estimated: "oas" or "empirical".
        sfreq: Hz.
    """

    reads_rows: ClassVar[bool] = False

    bands: Bands | str | None = None
    n_periods: int = 1
    n_delays: int | str = 1
    delay: float = 0.0125
    covariance: str = "oas"
    sfreq: float | None = None

    def check_settings(self) -> None:
        super().check_settings()
        if isinstance(self.bands, str):
            check_choice("feature.bands, unless a list,", self.bands, BANKS)
        elif self.bands is not None:
            inputs.check_list("feature.bands", self.bands, "such as [[8,13],[13,30]]")
            for band in self.bands:
                inputs.check_interval("A band of feature.bands", band, "Hz", above=0)
        check_number("feature.n_periods", self.n_periods, 1, integer=True)
        if self.n_delays != "auto":
            check_number("feature.n_delays, unless auto,", self.n_delays, 1, integer=True)
        check_number("feature.delay (seconds)", self.delay, above=0)

    def extraction_key(self) -> dict[str, Any]:
        parts = {"n_periods": self.n_periods, "n_delays": self.n_delays, "delay": self.delay}
        return super().extraction_key() | parts | {"bands": self.usable_bands()}

    def usable_bands(self) -> list[tuple[float | None, float | None]]:
        if self.bands is None:
            return [(None, None)]
        return below_nyquist(BANKS[self.bands] if isinstance(self.bands, str) else self.bands, self)

    def extract(self, X: np.ndarray) -> np.ndarray:
        parts = []
        for band in self.usable_bands():
            signals = self._with_delays(band_passed(X, self, band))
            if signals.shape[-1] < _FEWEST_SAMPLES * self.n_periods:
                raise BcibenchError(
                    f"A trial of {X.shape[-1]} samples is too short for these periods and delays. "
                    "Lower feature.n_periods or n_delays, or widen preprocessing.epoch."
                )
            for period in np.array_split(signals, self.n_periods, axis=-1):
                parts.append(super().extract(period))
        return np.stack(parts, axis=1)

    def _with_delays(self, X: np.ndarray) -> np.ndarray:
        n_copies = int(np.clip(64 // X.shape[1], 2, 10) if self.n_delays == "auto" else self.n_delays)
        if n_copies == 1:
            return X
        lag = max(1, round(self.delay * inputs.required_sfreq(self)))
        n_times = max(0, X.shape[-1] - (n_copies - 1) * lag)
        return np.concatenate([X[..., copy * lag :][..., :n_times] for copy in range(n_copies)], axis=1)


def below_nyquist(bands: Bands, feature: Any) -> list[tuple[float | None, float | None]]:
    """The bands that the feature's rate can hold; one that reaches past it is left open at the top."""
    limit = 0.95 * inputs.required_sfreq(feature) / 2
    kept = [(low if low > 0 else None, high if high < limit else None) for low, high in bands if low < limit]
    if not kept:
        raise BcibenchError(f"Every band of the feature lies above half the rate of {feature.sfreq:g} Hz.")
    return list(kept)


def band_passed(X: np.ndarray, feature: Any, band: Sequence[float | None]) -> np.ndarray:
    return filters.filter_both_ways(filters.iir_sections(feature.sfreq, band[0], band[1]), X)


class Covariances(FilterBank):
    """The covariance matrices of (n_trials, n_channels, n_times), as (n_trials, n_parts, size, size).

    Args:
        Others: `bands`, `n_periods`, `n_delays`, `delay`, `covariance` and `sfreq`; see `FilterBank`.
    """

    def layout(self) -> str:
        return "covariance"


@dataclass(repr=False, eq=False, kw_only=True)
class BankPower(FilterBank):
    """Each channel's log power in each part, (n_trials, n_parts * size).

    Args:
        across_channels: Subtract each part's mean over channels, which differs most between people.
        across_parts: Subtract each channel's mean over parts, so that an electrode's gain plays no role.
        Others: `bands`, `n_periods`, `n_delays`, `delay`, `covariance` and `sfreq`; see `FilterBank`.
    """

    across_channels: bool = True
    across_parts: bool = False

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        logs = log_power(np.einsum("npii->npi", extracted).astype(float))
        for axis, is_relative in (1, self.across_parts), (2, self.across_channels):
            if is_relative and logs.shape[axis] > 1:
                logs -= logs.mean(axis=axis, keepdims=True)
        return logs.reshape(len(logs), -1)


@dataclass(repr=False, eq=False, kw_only=True)
class BankTangent(FilterBank):
    """Each part as a vector in the tangent space at its training mean, all side by side.

    It takes (n_trials, n_channels, n_times) and gives (n_trials, n_parts * m * (m + 1) / 2), where m is the
    size of a part after any reduction. After Barachant et al. (2012).

    Args:
        n_components: A larger covariance is first reduced to this many directions, those in which the
            training classes differ most. None keeps all.
        mean: "riemann", or "euclidean", which is several times quicker.
        Others: `bands`, `n_periods`, `n_delays`, `delay`, `covariance` and `sfreq`; see `FilterBank`.

    Attributes:
        filters_: For each part, (n_components, size), or None where nothing is reduced.
        references_: For each part, where its tangent space is taken.
    """

    n_components: int | None = None
    mean: str = "riemann"

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("feature.mean", self.mean, ("riemann", "euclidean"))
        if self.n_components is not None:
            check_number("feature.n_components", self.n_components, 1, integer=True)

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        self.learn_and_apply(extracted, y, rows)

    def learn_and_apply(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> np.ndarray:
        parts, size = extracted.swapaxes(0, 1), self.n_components
        self.filters_ = [
            contrast_filters(part, y, size) if size and size < part.shape[-1] else None for part in parts
        ]
        fits = [
            tangents_at_mean(_reduced(part, spatial), self.mean)
            for part, spatial in zip(parts, self.filters_, strict=True)
        ]
        self.references_ = [reference for reference, _ in fits]
        return np.hstack([vectors for _, vectors in fits])

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        fits = zip(extracted.swapaxes(0, 1), self.filters_, self.references_, strict=True)
        return np.hstack([riemann.tangent_vectors(_reduced(part, w), centre) for part, w, centre in fits])


def tangents_at_mean(covariances: np.ndarray, mean: str) -> tuple[np.ndarray, np.ndarray]:
    """The "riemann" or "euclidean" mean of (n_trials, size, size), and the tangent vectors at it."""
    if mean == "riemann":
        return riemann.mean_and_tangents(covariances)
    centre = covariances.mean(axis=0)
    return centre, riemann.tangent_vectors(covariances, centre)


def _reduced(covariances: np.ndarray, spatial: np.ndarray | None) -> np.ndarray:
    if spatial is not None:
        spatial = spatial.astype(covariances.dtype)  # or NumPy would copy the large array to match it
        covariances = spatial @ covariances @ spatial.T
    return covariances.astype(float, copy=False)
