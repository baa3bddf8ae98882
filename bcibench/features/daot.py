"""DAOT: diffusion adaptation towards Bessel targets (Falcon-Caro, 2025)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number, listing, warn
from bcibench.core.text import natural_key
from bcibench.dsp import connectivity as mvar
from bcibench.dsp.diffusion import (
    STRATEGIES,
    bessel_targets,
    connectivity_weights,
    diffusion_lms,
    uniform_weights,
)
from bcibench.dsp.electrodes import has_position, standard_name
from bcibench.dsp.filters import filter_both_ways, iir_sections
from bcibench.dsp.neighbours import neighbour_graph
from bcibench.dsp.statistics import ratio
from bcibench.features import inputs
from bcibench.features.base import Feature

MOTOR_SENSORS = ("FC5", "FC1", "FC2", "FC6", "C3", "Cz", "C4", "CP5", "CP1", "CP2", "CP6")
# The published grid of 0.5 per sample at 250 Hz, which makes the targets oscillate at about 20 Hz.
_BESSEL_PER_SECOND = 125
# Windows are filtered in batches of about this many outputs, to bound memory.
_BATCH_VALUES = 4_000_000
_LOG_FLOOR = 1e-12


@dataclass(repr=False, eq=False)
class DAOT(Feature):
    """What filters on neighbouring channels do as they chase Bessel functions together.

    Sound mode runs every trial against every target. Published mode keeps the output for the target of the
    trial's true class, which is a leak: `transform` then needs `rows={"label": y}`.

    It takes (n_trials, n_channels, n_times), and gives (n_trials, n_features) or an image of each trial. After
    Falcon-Caro, PhD thesis, Nottingham Trent University, 2025, chapter 5.

    Args:
        mode: "sound" or "published". None in another argument takes the mode's default.
        sensors: Channel names, "all", or "auto" for 11 over the motor cortex.
        band: What the filters see, in Hz, or "none".
        adapt: False skips the filters.
        n_targets: Bessel functions, of order 1 upwards.
        class_targets: In published mode, each class's order, by sorted class name.
        orthogonalize: Make the targets orthogonal.
        n_taps, step_size: The length of each filter, and the step of its LMS update.
        normalized: Divide the step by the energy in the filter.
        strategy: "atc" adapts and then combines; "cta" combines first.
        rule: Neighbours are weighted by connectivity ("gc"), equally ("uniform") or not at all ("none").
        self_weight: The share of its own taps that a channel keeps under "gc".
        graph, radius: "neighbours" within this distance on the unit sphere, or "full".
        connectivity: "granger", "spectral_granger", "dtf" or "pdc".
        order: Of the autoregressive model, or "aic".
        include_connectivity: Append each pair's connectivity to the vector.
        as_image: Give the filters' outputs, for `CNN2D`.
        sfreq: Hz.
        channels: The channels' names.

    Attributes:
        classes_, class_targets_: In published mode, the class names and the Bessel order of each.
        mean_, scale_: For vectors in sound mode, what standardises each feature.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {"sensors": "auto", "band": (8, 30), "order": 3, "self_weight": 0.5, "normalized": True},
        "published": {
            "sensors": "all",
            "band": "none",
            "order": "aic",
            "self_weight": 0,
            "normalized": False,
        },
    }
    extract_params = (
        *("mode", "sfreq", "channels", "sensors", "band", "adapt", "n_targets", "orthogonalize", "n_taps"),
        *("strategy", "step_size", "normalized", "rule", "self_weight", "graph", "radius", "connectivity"),
        *("order", "include_connectivity", "as_image"),
    )

    mode: str = "sound"
    sensors: str | Sequence[str] | None = None
    band: str | Sequence[float] | None = None
    adapt: bool = True
    n_targets: int = 4
    class_targets: Sequence[int] | None = None
    orthogonalize: bool = False
    n_taps: int = 7
    step_size: float = 0.1
    normalized: bool | None = None
    rule: str = "gc"
    self_weight: float | None = None
    graph: str = "neighbours"
    radius: float = 0.78
    connectivity: str = "granger"
    order: int | str | None = None
    include_connectivity: bool = True
    as_image: bool = False
    sfreq: float | None = None
    channels: Sequence[str] | None = None
    strategy: str = "atc"

    def check_settings(self) -> None:
        super().check_settings()
        inputs.check_sensors(self.setting("sensors"), ["auto", "all"])
        if self.setting("band") != "none":
            inputs.check_interval("feature.band", self.setting("band"), "Hz (or none)", above=0)
        for name in ("adapt", "orthogonalize", "normalized", "include_connectivity", "as_image"):
            check_flag(f"feature.{name}", self.setting(name))
        check_number("feature.n_targets", self.n_targets, 1, integer=True)
        check_number("feature.n_taps", self.n_taps, 1, integer=True)
        check_choice("feature.strategy", self.strategy, STRATEGIES)
        check_number("feature.step_size", self.step_size, above=0)
        check_choice("feature.rule", self.rule, ("gc", "uniform", "none"))
        check_number("feature.self_weight", self.setting("self_weight"), 0, 1)
        check_choice("feature.graph", self.graph, ("neighbours", "full"))
        check_number("feature.radius", self.radius, above=0)
        check_choice("feature.connectivity", self.connectivity, mvar.MEASURES)
        if self.setting("order") != "aic":
            check_number("feature.order", self.setting("order"), 1, integer=True)
        if self.class_targets is not None:
            if not self.leaks():
                raise BcibenchError("Only published DAOT gives classes targets. Unset feature.class_targets.")
            inputs.check_list(
                "feature.class_targets", self.class_targets, "such as [1,3,3,2]", distinct=False
            )
            for order in self.class_targets:
                check_number("An entry of feature.class_targets", order, 1, self.n_targets, integer=True)
        if not (self.adapt or self.as_image or self.include_connectivity):
            raise BcibenchError("feature.adapt and feature.include_connectivity are both false. Set one.")

    def layout(self) -> str:
        return "image" if self.as_image else "vector"

    def leaks(self) -> list[str]:
        if self.mode != "published" or not self.adapt:
            return []
        return [
            "Published DAOT filters every trial, test trials too, towards a target chosen by its true label, "
            "so the classifier reads the label back, even from noise."
        ]

    def extract(self, X: np.ndarray) -> np.ndarray:
        """Vectors, or waveforms for every target: (n_trials, n_targets, n_sensors or 1, n_times)."""
        names = inputs.channel_names(self.channels, X.shape[1])
        picks = self._picks(names)
        shortest = 2 * max(self.n_taps, self.n_targets)
        if X.shape[-1] < shortest:
            raise BcibenchError(
                f"DAOT needs {shortest} samples, but a trial has {X.shape[-1]}. Lengthen the trials, "
                "or lower feature.n_taps or feature.n_targets."
            )
        graph = self._graph([names[index] for index in picks])
        size = max(1, _BATCH_VALUES // (self.n_targets * len(picks) * X.shape[-1]))
        return np.concatenate([self._describe(X[i : i + size, picks], graph) for i in range(0, len(X), size)])

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        if self.leaks():
            self.classes_ = sorted(inputs.check_classes(y, "Published DAOT"), key=natural_key)
            self.class_targets_ = self._targets_of(self.classes_)
        elif not self.as_image:
            self.mean_ = extracted.mean(0, dtype=float)
            self.scale_ = np.where(np.ptp(extracted, axis=0) > 0, extracted.std(0, dtype=float), 0)

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        """(n_trials, n_features), or as an image (n_trials, n_targets or 1, n_sensors, n_times)."""
        if not self.leaks():
            return extracted if self.as_image else ratio(extracted - self.mean_, self.scale_)
        labels = inputs.true_labels(rows, "Published DAOT")
        for label in np.unique(labels):
            check_choice("The label of a test trial", str(label), self.classes_)
        orders = self.class_targets_[[self.classes_.index(label) for label in labels]]
        own = extracted[np.arange(len(extracted)), orders - 1]
        return own[:, None] if self.as_image else own[:, 0]

    def _describe(self, windows: np.ndarray, graph: np.ndarray) -> np.ndarray:
        published = self.mode == "published"
        signal = self._band_passed(windows - windows.mean(-1, keepdims=True))
        # One scale for all channels keeps their relative power, which is where motor imagery shows.
        scale = signal.std(-1 if published else (1, 2), keepdims=True)
        if self.as_image and not self.adapt:
            return (ratio(signal, scale) if published else signal)[:, None]
        appended = self.include_connectivity and not self.as_image and not self.leaks()
        influence = self._influence(windows) if appended or self.rule == "gc" else np.empty(0)
        columns = [influence[:, ~np.eye(len(graph), dtype=bool)]] if appended else []
        if self.adapt:
            signal, targets = ratio(signal, scale)[:, None], self._targets(windows.shape[-1])[:, None]
            run = diffusion_lms(
                signal,
                targets,
                self._combination(influence, graph),
                self.step_size,
                self.n_taps,
                normalized=self.setting("normalized"),
                strategy=self.strategy,
                # The published step is barely stable, and z-scoring hides its bursts.
                tap_limit=np.inf if published else 1e6,
            )
            if published:
                waves = _zscored(run.mean_tap * signal)
                return waves if self.as_image else waves.mean(2, keepdims=True)
            if self.as_image:
                return run.output
            powers = [np.square(x).mean(-1, keepdims=True) for x in (run.output, targets - run.output)]
            bank = [*np.log(np.maximum(powers, _LOG_FLOOR)), ratio(run.taps, scale[:, None])]
            columns.insert(0, np.concatenate(bank, axis=-1).reshape(len(windows), -1))
        return np.hstack(columns)

    def _picks(self, names: list[str]) -> list[int]:
        sensors = self.setting("sensors")
        if sensors == "auto" and set(MOTOR_SENSORS) <= {standard_name(name) for name in names}:
            sensors = MOTOR_SENSORS
        picks = inputs.sensor_indices(sensors, names)
        if len(picks) < 2:
            raise BcibenchError("DAOT links channels, but there is only one. Use two or more.")
        return picks

    def _graph(self, names: list[str]) -> np.ndarray:
        if self.graph == "full" or self.rule == "none" or not self.adapt:
            return ~np.eye(len(names), dtype=bool)
        if unknown := [name for name in names if not has_position(name)]:
            raise BcibenchError(
                f"DAOT links neighbouring electrodes, but these have no 10-05 position: {listing(unknown)}. "
                "Leave them out with feature.sensors, or set feature.graph=full."
            )
        graph = neighbour_graph(names, self.radius)
        if isolated := [name for name, links in zip(names, graph, strict=True) if not links.any()]:
            raise BcibenchError(
                f"There is no neighbour within feature.radius={self.radius:g} of {listing(isolated)}. "
                "Raise it, or set feature.graph=full."
            )
        return graph

    def _band_passed(self, windows: np.ndarray) -> np.ndarray:
        band, sfreq = self.setting("band"), inputs.required_sfreq(self)
        if band == "none":
            return windows
        if band[1] >= sfreq / 2:
            raise BcibenchError(
                f"feature.band ends at {band[1]:g} Hz, but must end below {sfreq / 2:g} Hz. Lower it."
            )
        return filter_both_ways(iir_sections(sfreq, band[0], band[1]), windows)

    def _influence(self, windows: np.ndarray) -> np.ndarray:
        """(n_trials, source, target)."""
        _, n_channels, n_times = windows.shape
        order = self.setting("order")
        least = 1 if order == "aic" else order
        if n_times - least < 5 * n_channels * least:
            warn(
                f"{n_times} samples are few for the connectivity of {n_channels} channels at order {least}. "
                "Use fewer feature.sensors, a lower feature.order or longer trials."
            )
        sfreq = np.nan if self.connectivity == "granger" else inputs.required_sfreq(self)
        return np.array([mvar.influence(window, self.connectivity, order, sfreq) for window in windows])

    def _combination(self, influence: np.ndarray, graph: np.ndarray) -> np.ndarray:
        if self.rule == "gc":
            return connectivity_weights(influence, graph, self.setting("self_weight"))[:, None]
        return uniform_weights(graph) if self.rule == "uniform" else np.eye(len(graph))

    def _targets(self, n_times: int) -> np.ndarray:
        if self.mode == "published":
            return bessel_targets(self.n_targets, n_times, 0.5, self.orthogonalize)
        step = _BESSEL_PER_SECOND / inputs.required_sfreq(self)
        targets = bessel_targets(self.n_targets, n_times, step, self.orthogonalize)
        return ratio(targets, targets.std(-1, keepdims=True))

    def _targets_of(self, classes: list[str]) -> np.ndarray:
        if self.class_targets is None:
            # With too few targets, adjacent classes share one.
            return 1 + np.arange(len(classes)) * min(self.n_targets, len(classes)) // len(classes)
        if len(self.class_targets) != len(classes):
            raise BcibenchError(
                f"feature.class_targets has {len(self.class_targets)} entries. "
                f"Give one for each class, in this order: {listing(classes)}."
            )
        return np.array(self.class_targets)


def _zscored(waves: np.ndarray) -> np.ndarray:
    # A burst of the filters can be too large to square.
    bounded = ratio(waves, np.abs(waves).max(-1, keepdims=True))
    return ratio(bounded - bounded.mean(-1, keepdims=True), bounded.std(-1, keepdims=True))
