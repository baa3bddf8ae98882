"""Features of event-related potentials: responses that keep their shape and timing from trial to trial."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import check_choice, check_number
from bcibench.dsp import covariance as cov
from bcibench.dsp import riemann
from bcibench.dsp.spatial import evoked_filters
from bcibench.features import inputs
from bcibench.features.base import Feature
from bcibench.features.filter_bank import tangents_at_mean

_CHUNK = 256


@dataclass(repr=False, eq=False, kw_only=True)
class Waveform(Feature):
    """The samples, averaged in short stretches: (n_trials, n_channels, n_stretches), in microvolts.

    Args:
        rate: About how many stretches make a second. None keeps every sample.
        sfreq: Hz.
    """

    extract_params: ClassVar[tuple[str, ...]] = ("rate", "sfreq")
    reads_rows: ClassVar[bool] = False

    rate: float | None = 32
    sfreq: float | None = None

    def check_settings(self) -> None:
        if self.rate is not None:
            check_number("feature.rate (Hz)", self.rate, above=0)

    def layout(self) -> str:
        return "signal"

    def extract(self, X: np.ndarray) -> np.ndarray:
        n_times = X.shape[-1]
        size = 1 if self.rate is None else round(inputs.required_sfreq(self) / self.rate)
        size = int(np.clip(size, 1, max(1, n_times // 2)))
        stretches = X[..., : n_times - n_times % size].reshape(*X.shape[:-1], -1, size)
        return stretches.mean(axis=-1).astype(np.float32)


@dataclass(repr=False, eq=False, kw_only=True)
class Xdawn(Waveform):
    """Tangent vectors of xDAWN covariances (Rivet et al. 2009; Barachant 2014).

    xDAWN finds the spatial filters that bring out each class's mean response. A filtered trial is stacked under
    those mean responses, so that its covariance says how well it matches each. It takes
    (n_trials, n_channels, n_times) and gives (n_trials, n_features).

    Args:
        n_filters: Per class.
        mean: As in `BankTangent`.
        rate: Samples a second that are kept, as in `Waveform`.
        sfreq: Hz.
        channels: The channels' names.

    Attributes:
        filters_, patterns_: (n_classes * n_filters, n_channels).
        responses_: (n_classes * n_filters, n_times), each class's mean behind its filters.
    """

    rate: float | None = 100
    n_filters: int = 4
    mean: str = "riemann"
    channels: Sequence[str] | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_number("feature.n_filters", self.n_filters, 1, integer=True)
        check_choice("feature.mean", self.mean, ("riemann", "euclidean"))

    def layout(self) -> str:
        return "vector"

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        self.learn_and_apply(extracted, y, rows)

    def learn_and_apply(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> np.ndarray:
        inputs.check_classes(y, "xDAWN")
        background = np.sum([cov.empirical(chunk).sum(axis=0) for chunk in _chunks(extracted)], 0) / len(y)
        means = [extracted[y == name].mean(axis=0, dtype=float) for name in np.unique(y)]
        filters = [evoked_filters(mean, background, self.n_filters) for mean in means]
        self.filters_ = np.vstack(filters)
        self.patterns_ = self.filters_ @ background
        self.pattern_names_ = np.repeat(np.unique(y), len(filters[0])).tolist()
        self.responses_ = np.vstack([spatial @ mean for spatial, mean in zip(filters, means, strict=True)])
        self.reference_, vectors = tangents_at_mean(self.covariances(extracted), self.mean)
        return vectors

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        return riemann.tangent_vectors(self.covariances(extracted), self.reference_)

    def covariances(self, extracted: np.ndarray) -> np.ndarray:
        """(n_trials, size, size), where `size` is twice the number of filters."""
        stacks = (np.broadcast_arrays(self.responses_, self.filters_ @ chunk) for chunk in _chunks(extracted))
        return np.concatenate([cov.oas(np.concatenate(stack, axis=1)) for stack in stacks])

    def diagnostics(self) -> list[Diagnostic]:
        return [
            Diagnostic("xdawn_patterns", "patterns", self.patterns_, self.pattern_names_, self.channels or ())
        ]


class JointXdawn(Xdawn):
    """`Xdawn` on the channels of all heads as one cap. Takes (n_trials, n_heads, n_channels, n_times).

    Falcon-Caro (PhD thesis, 2025, section 7.2) suggests extending xDAWN to hyperscanning; this form is ours.
    """

    multi_head: ClassVar[bool] = True

    def learn_and_apply(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> np.ndarray:
        self.n_heads_ = extracted.shape[1]
        return super().learn_and_apply(_as_one_cap(extracted), y, rows)

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        return super().apply(_as_one_cap(extracted), rows)

    def diagnostics(self) -> list[Diagnostic]:
        (joint,) = super().diagnostics()
        return [
            replace(joint, name=f"{joint.name}_head{head}", values=patterns)
            for head, patterns in enumerate(np.split(joint.values, self.n_heads_, axis=1))
        ]


def _as_one_cap(trials: np.ndarray) -> np.ndarray:
    return trials.reshape(len(trials), -1, trials.shape[-1])


def _chunks(trials: np.ndarray) -> Iterator[np.ndarray]:
    """A speller gives thousands of trials, too many to hold in double precision at once."""
    return (trials[start : start + _CHUNK].astype(float) for start in range(0, len(trials), _CHUNK))
