"""The fast pipelines that `model=auto` combines. They follow from the paradigm and the size of a trial alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone

from bcibench.dsp import discriminants, forest
from bcibench.dsp.covariance import trace
from bcibench.features.base import Feature
from bcibench.features.descriptors import Descriptors
from bcibench.features.evoked import JointXdawn, Waveform, Xdawn
from bcibench.features.filter_bank import BANKS, BankPower, BankTangent, band_passed, below_nyquist
from bcibench.features.hypercsp import HyperCSP
from bcibench.features.ssvep import CCA, TRCA, FlickerTangent
from bcibench.features.synchrony import Synchrony

_MU_BETA = (8, 30)
_COARSE_BANK = ((5, 9), (8, 11), (10.5, 14), (14, 21), (20, 32))
# Channel counts up to which a trial's covariances stay small enough to keep them for everyone at once.
_FEW_CHANNELS, _MODERATE_CHANNELS = 24, 40
_MOST_FLICKER_NUMBERS = 30_000  # in all the covariances of one trial
_PERIOD_SECONDS, _MOST_PERIODS = 0.8, 3
_N_TREES = 100
_MOST_STRAY = 2  # from a channel's usual level, in multiples of how far the median trial strays


@dataclass(frozen=True)
class Signal:
    """What is known of the trials before any is seen."""

    n_heads: int
    n_channels: int
    n_times: int
    sfreq: float
    channels: Sequence[str] | None
    class_names: Sequence[str]


class Member(BaseEstimator):
    """A feature with a classifier. A feature of one head is fitted to each.

    Args:
        classifier: "ridge", "toeplitz", "trees", or None where the feature already gives a score for each class.
        random_state: Seeds the trees.

    Attributes:
        level_, limit_: For waveforms, each channel's usual level and how far a trial may stray from it, as a
            root mean square. One that strays farther is scaled down, so that a blink cannot outweigh the rest.
    """

    def __init__(
        self, feature: Feature, classifier: str | None = "ridge", random_state: int | None = None
    ) -> None:
        self.feature = feature
        self.classifier = classifier
        self.random_state = random_state

    def fit(self, extracted: np.ndarray, y: np.ndarray) -> Self:
        if isinstance(self.feature, Waveform):
            self.level_ = np.median(extracted.mean(axis=-1, keepdims=True), axis=0)
            self.limit_ = _MOST_STRAY * np.median(_root_mean_square(extracted - self.level_), axis=0)
        parts = self._by_head(extracted)
        self.features_ = [clone(self.feature) for _ in parts]
        features = [own.learn_and_apply(part, y) for own, part in zip(self.features_, parts, strict=True)]
        joined, codes = np.concatenate(features, axis=1), np.unique(y, return_inverse=True)[1]
        if self.classifier == "trees":
            weights = discriminants.balanced_weights(codes)
            self.forest_ = forest.grow(joined, codes, weights, _N_TREES, self.random_state)
        elif self.classifier == "toeplitz":
            self.coef_, self.intercept_ = discriminants.toeplitz_lda(joined, codes)
        elif self.classifier == "ridge":
            self.coef_, self.intercept_ = discriminants.ridge(joined.reshape(len(y), -1), codes)
        return self

    def margins(self, extracted: np.ndarray) -> np.ndarray:
        """(n_trials, n_classes), each row summing to zero."""
        parts = zip(self.features_, self._by_head(extracted), strict=True)
        joined = np.concatenate([own.apply(part) for own, part in parts], axis=1)
        if self.classifier is None:
            scores = joined.sum(axis=1)
        elif self.classifier == "trees":
            scores = forest.class_shares(self.forest_, joined)
        else:
            scores = joined.reshape(len(joined), -1) @ self.coef_ + self.intercept_
        return scores - scores.mean(axis=1, keepdims=True)

    def _by_head(self, extracted: np.ndarray) -> list[np.ndarray]:
        if isinstance(self.feature, Waveform):
            extracted = extracted - self.level_
            extracted *= np.minimum(1, self.limit_ / np.maximum(_root_mean_square(extracted), 1e-30))
        return [extracted] if self.feature.multi_head else list(extracted.swapaxes(0, 1))


def _root_mean_square(signals: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(signals**2, axis=-1, keepdims=True))


class MuBetaHyperCSP(HyperCSP):
    """hyperCSP at 8-30 Hz, the band that it has on its own."""

    def extract(self, X: np.ndarray) -> np.ndarray:
        return super().extract(band_passed(X, self, below_nyquist([_MU_BETA], self)[0]))


class Topography(BankTangent):
    """Reads each band's covariance relative to its power: how that is spread over the scalp, and shared by channels."""

    def learn_and_apply(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> np.ndarray:
        return super().learn_and_apply(_of_unit_trace(extracted), y, rows)

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        return super().apply(_of_unit_trace(extracted), rows)


def _of_unit_trace(covariances: np.ndarray) -> np.ndarray:
    powers = trace(covariances)[..., None, None]
    return covariances / np.where(powers > 0, powers, 1)


def members_for(paradigm: str, signal: Signal) -> dict[str, Member]:
    members = {"imagery": _imagery, "erp": _erp, "ssvep": _ssvep, "state": _state}[paradigm](signal)
    if signal.n_heads > 1:
        members["hypercsp"] = Member(
            (MuBetaHyperCSP if paradigm == "imagery" else HyperCSP)(sfreq=signal.sfreq)
        )
    return members


def _tangent(signal: Signal, n_components: int, **parts: Any) -> Member:
    return Member(BankTangent(n_components=n_components, mean="euclidean", sfreq=signal.sfreq, **parts))


def _imagery(signal: Signal) -> dict[str, Member]:
    bank = BANKS["imagery"] if signal.n_channels <= _MODERATE_CHANNELS else _COARSE_BANK
    seconds = signal.n_times / signal.sfreq
    members = {
        "filterbank": _tangent(signal, 8, bands=bank),
        "power": Member(BankPower(bands=bank, sfreq=signal.sfreq)),
        "spectrum": Member(BankPower(bands=bank, across_parts=True, sfreq=signal.sfreq)),
    }
    if signal.n_channels <= _FEW_CHANNELS and seconds >= _PERIOD_SECONDS:
        members["augmented"] = _tangent(signal, 32, bands=[(6, 32)], n_delays="auto")
        if (n_periods := min(_MOST_PERIODS, int(seconds / _PERIOD_SECONDS))) > 1:
            members["periods"] = _tangent(signal, 4, bands=bank, n_periods=n_periods)
    else:
        members["tangent"] = _tangent(signal, 24, bands=[_MU_BETA])
    return members


def _state(signal: Signal) -> dict[str, Member]:
    return {
        "filterbank": _tangent(signal, 8, bands="state"),
        "power": Member(BankPower(bands="state", sfreq=signal.sfreq)),
        "spectrum": Member(
            BankPower(bands="state", across_channels=False, across_parts=True, sfreq=signal.sfreq)
        ),
        "tangent": _tangent(signal, 24),
    }


def beyond_power(signal: Signal, random_state: int | None) -> dict[str, Member]:
    """Further members for states and patients, which may differ in the shape of a wave or in where it arises."""
    members = {"trees": Member(Descriptors(sfreq=signal.sfreq), "trees", random_state)}
    if signal.n_channels > 1:
        members["topography"] = Member(
            Topography(bands="state", n_components=24, mean="euclidean", sfreq=signal.sfreq)
        )
    return members


def between_heads(paradigm: str, signal: Signal) -> dict[str, Member]:
    """Further members that read several heads together. A shared flicker locks any two heads, so SSVEP has none."""
    if signal.n_heads == 1 or paradigm == "ssvep":
        return {}
    if paradigm == "erp":
        return {"joint_xdawn": _xdawn(signal, JointXdawn)}
    links = "all" if signal.n_channels <= _FEW_CHANNELS else "same"
    return {"synchrony": Member(Synchrony(measures=("plv", "envelope"), links=links, sfreq=signal.sfreq))}


def _xdawn(signal: Signal, kind: type[Xdawn]) -> Member:
    n_filters = max(1, 8 // max(2, len(signal.class_names)))
    rate = 100 if signal.n_channels <= _FEW_CHANNELS else 50
    return Member(kind(n_filters=n_filters, rate=rate, mean="euclidean", sfreq=signal.sfreq))


def _erp(signal: Signal) -> dict[str, Member]:
    # Whatever the epoch, it is cut into few enough stretches for their covariance to be inverted quickly.
    rate = min(32, 2000 / (signal.n_heads * signal.n_channels * signal.n_times / signal.sfreq))
    return {
        "xdawn": _xdawn(signal, Xdawn),
        "waveform": Member(Waveform(rate=rate, sfreq=signal.sfreq), "toeplitz"),
    }


def _ssvep(signal: Signal) -> dict[str, Member]:
    known: dict[str, Any] = {
        "sfreq": signal.sfreq,
        "channels": signal.channels,
        "class_names": signal.class_names,
    }
    members = {
        "fbcca": Member(CCA(**known), None),
        "trained_fbcca": Member(CCA(**known)),
        "trca": Member(TRCA(**known), None),
    }
    tangent = FlickerTangent(n_components=8, mean="euclidean", **known)
    n_sensors = len(np.arange(signal.n_channels)[tangent.sensors()])
    if len(tangent.usable_bands()) * n_sensors**2 <= _MOST_FLICKER_NUMBERS:
        members["flicker"] = Member(tangent)
    return members
