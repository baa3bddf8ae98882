"""Features of steady-state visual evoked potentials. A class named by a number flickers at that many Hz."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from bcibench.core.errors import BcibenchError, check_number, listing
from bcibench.core.frequencies import class_frequencies
from bcibench.dsp import covariance as cov
from bcibench.dsp import electrodes, riemann
from bcibench.dsp.discriminants import balanced_weights
from bcibench.dsp.spatial import evoked_filters
from bcibench.features import inputs
from bcibench.features.base import Feature
from bcibench.features.filter_bank import Bands, BankTangent, band_passed, below_nyquist

_HIGHEST_HZ = 90
_BAND_MARGIN_HZ = 2


@dataclass(repr=False, eq=False, kw_only=True)
class Flicker(Feature):
    """What the SSVEP features share.

    Args:
        n_sensors: Of more channels than this, those nearest Oz are used, if their names tell. None uses all.
        class_names: Filled in by the runner, or taken from the labels given to `fit`.
    """

    reads_rows: ClassVar[bool] = False

    n_sensors: int | None = 12
    class_names: Sequence[str] | None = None
    channels: Sequence[str] | None = None
    sfreq: float | None = None

    def check_settings(self) -> None:
        super().check_settings()
        if self.n_sensors is not None:
            check_number("feature.n_sensors", self.n_sensors, 1, integer=True)
        for key in sorted({"n_bands", "n_harmonics"} & vars(self).keys()):
            check_number(f"feature.{key}", getattr(self, key), 1, integer=True)

    def check_classes(self, classes: Sequence[str]) -> None:
        check_frequencies(classes)

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        self.class_names_ = inputs.check_classes(np.asarray(y), type(self).__name__)
        return super().fit(X, y, rows)

    def frequencies(self) -> dict[str, float]:
        """Hz of each class that flickers, the lowest first."""
        found = check_frequencies(self.class_names or getattr(self, "class_names_", ()))
        if max(found.values()) >= 0.95 * inputs.required_sfreq(self) / 2:
            raise BcibenchError(
                f"Class {max(found, key=found.__getitem__)} is read as a frequency in Hz, too high for a rate of "
                f"{self.sfreq:g} Hz. If it is a marker code, give its frequency in dataset.events."
            )
        return dict(sorted(found.items(), key=lambda item: (item[1], item[0])))

    def sensors(self) -> list[int] | slice:
        """Where the channels that it uses lie."""
        named = [index for index, name in enumerate(self.channels or ()) if electrodes.has_position(name)]
        if self.n_sensors is None or self.channels is None or len(named) <= self.n_sensors:
            return slice(None)
        closeness = electrodes.positions([self.channels[i] for i in named]) @ electrodes.positions(["Oz"])[0]
        return sorted(named[i] for i in np.argsort(-closeness.round(6), kind="stable")[: self.n_sensors])

    def extraction_key(self) -> dict[str, Any]:
        settings = {"frequencies": list(self.frequencies().values()), "sensors": str(self.sensors())}
        return super().extraction_key() | settings


def check_frequencies(classes: Sequence[str]) -> dict[str, float]:
    if not (frequencies := class_frequencies(classes)):
        raise BcibenchError(
            f"This method needs classes that are named by their frequency in Hz, not {listing(classes)}. "
            "Name them as in 'dataset.events={1:rest,2:13,3:17}', or try dataset=ssvep."
        )
    return frequencies


@dataclass(repr=False, eq=False, kw_only=True)
class FlickerScores(Flicker):
    """Gives (n_trials, 1, n_classes): how well a trial matches each class, in sorted order of their names.

    Args:
        n_bands: Band `m` starts just below the `m`-th harmonic of the lowest frequency and ends at 90 Hz. Their
            squared correlations are summed with the weights of Chen et al. (2015).

    Attributes:
        threshold_: The score of a resting class, which wins when no frequency reaches it.
    """

    gives_probabilities = False

    n_bands: int = 3

    def layout(self) -> str:
        return "score"

    def correlations(self, extracted: np.ndarray) -> np.ndarray:
        """(n_trials, n_bands, n_frequencies)."""
        return extracted

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        self.classes_, codes = np.unique(y.astype(str), return_inverse=True)
        names = list(self.frequencies())
        # The last column is the threshold.
        self.columns_ = np.array([names.index(name) if name in names else -1 for name in self.classes_])
        self.threshold_ = 0.0
        if (self.columns_ < 0).any():
            scores = _summed(self._unseen_correlations(extracted, y))
            self.threshold_ = _rest_threshold(scores, self.columns_[codes], balanced_weights(codes))

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        scores = _summed(self.correlations(extracted))
        return np.c_[scores, np.full(len(scores), self.threshold_)][:, None, self.columns_]

    def _unseen_correlations(self, extracted: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Those of the training trials, no higher than a new trial's would be."""
        return self.correlations(extracted)

    def _in_bands(self, X: np.ndarray) -> np.ndarray:
        """(n_trials, n_bands, n_sensors, n_times), each signal centred."""
        lowest = min(self.frequencies().values())
        starts = lowest * np.arange(1, self.n_bands + 1) - _BAND_MARGIN_HZ
        bands = below_nyquist([(start, _HIGHEST_HZ) for start in starts if start < 0.9 * _HIGHEST_HZ], self)
        signals = np.stack([band_passed(X[:, self.sensors()], self, band) for band in bands], axis=1)
        return signals - signals.mean(axis=-1, keepdims=True)


def _summed(correlations: np.ndarray) -> np.ndarray:
    weights = np.arange(1, correlations.shape[1] + 1) ** -1.25 + 0.25
    return weights @ (correlations * np.abs(correlations)) / weights.sum()


def _rest_threshold(scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> float:
    """The one with the best weighted accuracy. `truth` is each row's column of `scores`, or -1 at rest."""
    order = np.argsort(scores.max(axis=1), kind="stable")
    gains = weights * ((truth < 0).astype(float) - (scores.argmax(axis=1) == truth))
    last = np.cumsum(gains[order]).argmax()
    return float(scores.max(axis=1)[order[last : last + 2]].mean())


@dataclass(repr=False, eq=False, kw_only=True)
class CCA(FlickerScores):
    """The canonical correlation of the channels with sines and cosines of each frequency (Lin et al. 2006).

    With several bands it is filter-bank CCA (Chen et al. 2015). It learns nothing but the threshold for rest.
    It takes (n_trials, n_channels, n_times) and gives each class's score, (n_trials, 1, n_classes).

    Args:
        n_harmonics: Multiples of each frequency among the sines, the frequency itself being the first.
        n_bands: Sub-bands, of which the m-th starts just below the m-th harmonic of the lowest frequency.
        n_sensors: Of more channels than this, those nearest Oz are used, if `channels` names them.
        class_names: The classes, named by their frequency in Hz. By default they are the labels given to `fit`.
        channels: The channels' names.
        sfreq: Hz.
    """

    extract_params: ClassVar[tuple[str, ...]] = ("n_bands", "n_harmonics", "sfreq")

    n_harmonics: int = 3

    def extract(self, X: np.ndarray) -> np.ndarray:
        signals = self._in_bands(X)
        whitened = riemann.inverse_sqrt(signals @ signals.swapaxes(-1, -2)) @ signals
        products = [whitened @ self._sines(hz, X.shape[-1]) for hz in self.frequencies().values()]
        return np.stack([np.linalg.svd(p, compute_uv=False)[..., 0] for p in products], axis=-1)

    def _sines(self, frequency: float, n_times: int) -> np.ndarray:
        """An orthonormal basis, (n_times, 2 * n_harmonics)."""
        cycles = frequency / inputs.required_sfreq(self) * np.arange(1, self.n_harmonics + 1)
        phases = 2 * np.pi * np.outer(np.arange(n_times), cycles[cycles < 0.5])
        sines = np.hstack([np.sin(phases), np.cos(phases)])
        return np.linalg.qr(sines - sines.mean(axis=0))[0]


@dataclass(repr=False, eq=False, kw_only=True)
class TRCA(FlickerScores):
    """Ensemble task-related component analysis (Nakanishi et al. 2018): correlation with each class's mean.

    It needs a flicker that starts in the same phase in every trial.
    It takes (n_trials, n_channels, n_times) and gives each class's score, (n_trials, 1, n_classes).

    Args:
        n_bands: Sub-bands, of which the m-th starts just below the m-th harmonic of the lowest frequency.
        n_sensors: Of more channels than this, those nearest Oz are used, if `channels` names them.
        class_names: The classes, named by their frequency in Hz. By default they are the labels given to `fit`.
        channels: The channels' names.
        sfreq: Hz.

    Attributes:
        filters_: (n_bands, n_frequencies, n_sensors); all of a band's filters are used for every class.
        templates_: (n_bands, n_frequencies, n_frequencies * n_times), of unit length.
    """

    extract_params: ClassVar[tuple[str, ...]] = ("n_bands", "sfreq")

    def extract(self, X: np.ndarray) -> np.ndarray:
        stride = max(1, int(inputs.required_sfreq(self) / (2.5 * _HIGHEST_HZ)))
        return self._in_bands(X)[..., ::stride].astype(np.float32)

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        super().learn(extracted, y, rows)
        self._learn_templates(extracted, y)

    def correlations(self, extracted: np.ndarray) -> np.ndarray:
        return np.array(
            [np.einsum("bft,bt->bf", self.templates_, self._filtered(trial)) for trial in extracted]
        )

    def _learn_templates(self, extracted: np.ndarray, y: np.ndarray) -> None:
        """A frequency with no training trial gets a template of zeros."""
        means = np.zeros((len(self.frequencies()), *extracted.shape[1:]))
        self.filters_ = np.zeros((extracted.shape[1], len(means), extracted.shape[2]))
        for index, name in enumerate(self.frequencies()):
            if len(own := extracted[y.astype(str) == name].astype(float)):
                means[index] = own.mean(axis=0)
                for band, total in enumerate(cov.empirical(own).mean(axis=0)):
                    self.filters_[band, index] = evoked_filters(means[index, band], total, 1)[0]
        self.templates_ = np.stack([self._filtered(mean) for mean in means], axis=1)

    def _filtered(self, trial: np.ndarray) -> np.ndarray:
        """(n_bands, n_sensors, n_times) to (n_bands, n_frequencies * n_times), of unit length."""
        signals = (self.filters_ @ trial).reshape(len(trial), -1)
        return signals / np.maximum(np.linalg.norm(signals, axis=-1, keepdims=True), 1e-300)

    def _unseen_correlations(self, extracted: np.ndarray, y: np.ndarray) -> np.ndarray:
        """A trial matches a template that it is part of, so each half of every class is scored by the other."""
        correlations = np.zeros((len(y), extracted.shape[1], len(self.frequencies())))
        is_first = np.zeros(len(y), bool)
        for name in np.unique(y):
            is_first[np.array_split(np.flatnonzero(y == name), 2)[0]] = True
        for half in (is_first, ~is_first) if not is_first.all() else ():
            self._learn_templates(extracted[~half], y[~half])
            correlations[half] = self.correlations(extracted[half])
        return correlations


@dataclass(repr=False, eq=False, kw_only=True)
class FlickerTangent(Flicker, BankTangent):
    """A tangent vector for a narrow band around each SSVEP frequency and each of its harmonics.

    It takes (n_trials, n_channels, n_times) and gives (n_trials, n_features). After Barachant et al. (2012).

    Args:
        width: Of each band, in Hz.
        n_harmonics: Multiples of each frequency that get a band, the frequency itself being the first.
        n_sensors: Of more channels than this, those nearest Oz are used, if `channels` names them.
        class_names: The classes, named by their frequency in Hz. By default they are the labels given to `fit`.
        channels: The channels' names.
        sfreq: Hz.
        Others: `n_components`, `mean` and `covariance`; see `BankTangent`.
    """

    n_harmonics: int = 2
    width: float = 2.0
    # The classes decide the bands, and a narrow band needs the whole trial.
    bands: Bands | str | None = field(default=None, init=False)
    n_periods: int = field(default=1, init=False)
    n_delays: int | str = field(default=1, init=False)
    delay: float = field(default=BankTangent.delay, init=False)

    def check_settings(self) -> None:
        super().check_settings()
        check_number("feature.width (Hz)", self.width, above=0)

    def usable_bands(self) -> list[tuple[float | None, float | None]]:
        centres = {hz * n for hz in self.frequencies().values() for n in range(1, self.n_harmonics + 1)}
        return below_nyquist([(hz - self.width / 2, hz + self.width / 2) for hz in sorted(centres)], self)

    def extract(self, X: np.ndarray) -> np.ndarray:
        return super().extract(X[:, self.sensors()])
