"""Band power chosen by a fuzzy controller that knows where motor imagery belongs (Sultana, 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number, listing, warn
from bcibench.dsp.fuzzy_control import graded_fitness, strict_fitness
from bcibench.dsp.neighbours import cross_laplacian
from bcibench.dsp.separability import fisher_score, r_squared, standardize_within
from bcibench.dsp.statistics import ratio
from bcibench.dsp.window_psd import SEGMENT_SECONDS, window_log_psd
from bcibench.features import fuzzy_priors, inputs
from bcibench.features.base import Feature
from bcibench.features.fuzzy_artefacts import artefact_gains, inject_artefacts

_SEPARABILITY = {"r2": r_squared, "fisher": fisher_score}
_RULES = {"strict": strict_fitness, "graded": graded_fitness}
# The published share of 0.05 among 368 features, as a multiple of the mean share.
_SATURATION_OVER_MEAN = 18.4


@dataclass(repr=False, eq=False)
class FuzzySelector(Feature):
    """The log power of the `n_features` fittest pairs of channel and frequency, from one window per row.

    It takes (n_windows, n_channels, n_times) and gives (n_windows, n_features). After Sultana, PhD thesis,
    University of Essex, 2023, chapter 4.

    Args:
        mode: "sound" or "published". None in `saturation` and `veto` takes the mode's default.
        selector: "fuzzy", or a control: "r2", "masked_r2" or "prior_only".
        n_features: Pairs of channel and frequency to keep.
        laplacian: Subtract each channel's nearest neighbours first.
        freq_range: In Hz, in steps of 2, both edges included.
        separability: "r2" or "fisher".
        saturation: The share of all separability that counts as fully good, or "auto".
        rules: "strict", or "graded", which gives credit for one or two good grades.
        veto: Rank features with a prior of zero last.
        location: "flat", a map's name, a value by channel, or one of those by class. None goes by the classes.
        bands: The prior over frequencies: trapezoids of four corners in Hz and a height, or "flat".
        noise_level: The probability that a trial gets a synthetic frown or jaw clench.
        sfreq: Hz.
        channels: The channels' names.
        random_state: Seeds those artefacts.

    Attributes:
        selected_: Positions in the flattened (n_channels, n_freqs) spectrum, best first.
        feature_names_: One for each of `selected_`, such as `C3/12Hz`.
        maps_: (n_channels, n_freqs) by name: `separability`, and unless the selector is `r2`, the
            memberships `location`, `band` and `discriminant_power` and their `fitness`.
        artefacts_: The typical log power of the injected artefacts; empty if there are none.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {"saturation": "auto", "veto": True},
        "published": {"saturation": 0.05, "veto": False},
    }
    extract_params = ("sfreq", "channels", "laplacian", "freq_range")

    mode: str = "sound"
    selector: str = "fuzzy"
    n_features: int = 10
    laplacian: bool = True
    freq_range: Sequence[float] = (4, 48)
    separability: str = "r2"
    saturation: float | str | None = None
    rules: str = "strict"
    veto: bool | None = None
    location: Any = None
    bands: Any = fuzzy_priors.MOTOR_BANDS
    noise_level: float = 0.0
    sfreq: float | None = None
    channels: Sequence[str] | None = None
    random_state: int | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("feature.selector", self.selector, ("fuzzy", "r2", "masked_r2", "prior_only"))
        check_number("feature.n_features", self.n_features, 1, integer=True)
        check_flag("feature.laplacian", self.laplacian)
        inputs.check_interval("feature.freq_range", self.freq_range, "Hz", above=0)
        check_choice("feature.separability", self.separability, _SEPARABILITY)
        if self.setting("saturation") != "auto":
            check_number("feature.saturation", self.setting("saturation"), high=1, above=0)
        check_choice("feature.rules", self.rules, _RULES)
        check_flag("feature.veto", self.setting("veto"))
        fuzzy_priors.check_location(self.location)
        fuzzy_priors.check_bands(self.bands)
        check_number("feature.noise_level", self.noise_level, 0, 1)

    def extract(self, X: np.ndarray) -> np.ndarray:
        """Log power, (n_rows, n_channels, n_freqs)."""
        channels = inputs.channel_names(self.channels, X.shape[1])
        windows = cross_laplacian(channels) @ X if self.laplacian else X
        return window_log_psd(windows, inputs.required_sfreq(self), self._freqs())

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        classes = inputs.check_classes(y, "The fuzzy selector")
        channels, freqs = inputs.channel_names(self.channels, extracted.shape[1]), self._freqs()
        names = [f"{channel}/{freq:g}Hz" for channel in channels for freq in freqs]
        check_number("feature.n_features", self.n_features, 1, len(names), integer=True)
        self.artefacts_ = np.empty(0)
        if self.noise_level:
            warn("feature.noise_level adds synthetic artefacts to the training and test trials.")
            self.artefacts_ = np.median(extracted, axis=0) + np.log(artefact_gains(channels, freqs))

        vectors = self._vectors(extracted, rows)
        subjects = inputs.column(rows, "subject", np.zeros(len(y)))
        # Offsets between people would dilute every score, unless they are all that tells the classes apart.
        if len(set(subjects)) > 1 and len(set(zip(subjects, y, strict=True))) > len(set(subjects)):
            vectors = standardize_within(vectors, subjects)
        separability = _SEPARABILITY[self.separability](vectors, y).reshape(extracted.shape[1:])
        self.maps_ = {"separability": separability}
        if self.selector != "r2":
            self.maps_ |= self._memberships(separability, classes, channels)
        self.selected_ = self._ranking()[: self.n_features]
        self.feature_names_ = [names[index] for index in self.selected_]

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        return self._vectors(extracted, rows)[:, self.selected_]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        return np.array(self.feature_names_, dtype=object)

    def diagnostics(self) -> list[Diagnostic]:
        channels = inputs.channel_names(self.channels, len(self.maps_["separability"]))
        freqs = [f"{freq:g} Hz" for freq in self._freqs()]
        maps = [Diagnostic(name, "heatmap", x.round(4), channels, freqs) for name, x in self.maps_.items()]
        return [*maps, Diagnostic("selected_features", "selection", columns=self.feature_names_)]

    def _freqs(self) -> np.ndarray:
        low, high = self.freq_range
        nyquist = inputs.required_sfreq(self) / 2
        if low >= nyquist:
            raise BcibenchError(
                f"feature.freq_range starts at {low:g} Hz, but the data ends at {nyquist:g} Hz. Lower it."
            )
        return np.arange(low, min(high + 1e-9, nyquist), 1 / SEGMENT_SECONDS)

    def _vectors(self, extracted: np.ndarray, rows: Any) -> np.ndarray:
        mixed = inject_artefacts(extracted, self.artefacts_, self.noise_level, self.random_state or 0, rows)
        return mixed.reshape(len(mixed), -1)

    def _memberships(
        self, separability: np.ndarray, classes: list[str], channels: list[str]
    ) -> dict[str, np.ndarray]:
        band, location = np.meshgrid(
            fuzzy_priors.band_prior(self.bands, self._freqs()),
            fuzzy_priors.location_prior(self.location, classes, channels),
        )
        if not location.any():
            raise BcibenchError(
                f"feature.location gives no weight to any of the channels ({listing(channels)}). "
                f"Set values such as {{{channels[0]}:1}}, or flat."
            )
        if not band.any():
            raise BcibenchError("feature.bands gives no weight to feature.freq_range. Change one of them.")
        n_plausible = np.count_nonzero(location * band)
        if self.n_features > n_plausible:
            warn(
                f"feature.n_features is {self.n_features}, but the priors allow only {n_plausible} features. "
                "The rest come from implausible places."
            )
        saturation = self.setting("saturation")
        if saturation == "auto":
            saturation = min(1, _SATURATION_OVER_MEAN / separability.size)
        power = np.minimum(1, ratio(separability, separability.sum()) / saturation)
        fitness = _RULES[self.rules](location, band, power)
        return {"location": location, "band": band, "discriminant_power": power, "fitness": fitness}

    def _ranking(self) -> np.ndarray:
        """Flat positions, best first. Later keys break ties, and position breaks the last."""
        maps = {name: values.ravel() for name, values in self.maps_.items()}
        keys = [maps["separability"]]
        if self.selector != "r2":
            prior = np.minimum(maps["location"], maps["band"])
            plausible = np.sign(prior)
            # Rounded, so that equal fitness is a tie and not a matter of the last bit.
            fitness = maps["fitness"].round(12)
            keys = {
                "fuzzy": [plausible, fitness, *keys] if self.setting("veto") else [fitness, *keys],
                "masked_r2": [plausible, *keys],
                "prior_only": [prior],
            }[self.selector]
        return np.lexsort([-key for key in reversed(keys)])
