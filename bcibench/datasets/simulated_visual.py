"""Simulated responses to a screen, as continuous recordings: an oddball task and flickering targets."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import fft

from bcibench.core.errors import BcibenchError, check_flag, check_number
from bcibench.core.frequencies import class_frequencies
from bcibench.core.recording import Event, Recording
from bcibench.core.values import as_list
from bcibench.datasets.base import Dataset, Run
from bcibench.dsp.electrodes import positions

CHANNELS = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
SFREQ = 250
_MARGIN_SECONDS = 2
_PATTERN_WIDTH, _JITTER = 0.6, 0.1
_N_BACKGROUND, _BACKGROUND_MICROVOLTS, _SENSOR_MICROVOLTS = 20, 8.0, 3.0


@dataclass(kw_only=True)
class SimulatedVisual(Dataset):
    """One response, at a place that varies between heads, beneath 1/f noise from scattered sources."""

    simulated: ClassVar[bool] = True
    selection_fields: ClassVar[tuple[str, ...]] = ("subjects", "n_subjects", "n_runs")
    site: ClassVar[str]
    # Seconds from one cue to the next, and of the stimulus.
    pace: ClassVar[float]
    duration: ClassVar[float]

    n_subjects: int = 4
    group_size: int = 1
    n_runs: int = 3
    trials_per_run: int
    amplitude: float
    seed: int = 0

    def __post_init__(self) -> None:
        for key in ("n_subjects", "group_size", "n_runs", "trials_per_run"):
            check_number(f"dataset.{key}", getattr(self, key), 1, integer=True)
        check_number("dataset.seed", self.seed, 0, integer=True)
        check_number("dataset.amplitude (microvolts)", self.amplitude, 0)

    @abstractmethod
    def cycle(self) -> list[str]:
        """The labels that are repeated to fill a run, before it is shuffled."""

    @abstractmethod
    def response(self, label: str, delay: float, rng: np.random.Generator) -> np.ndarray:
        """(n_times,) from the cue, with a peak near 1. `delay` is the seconds by which this head is late."""

    def notice(self) -> str:
        return "This data set is simulated. For real recordings, use dataset=moabb or dataset=files."

    def class_names(self) -> list[str]:
        return list(dict.fromkeys(self.cycle()))

    def recorded_heads(self) -> int:
        return self.group_size

    def runs(self) -> list[Run]:
        subjects = self.choose_subjects([str(number + 1) for number in range(self.n_subjects)])
        return [Run(subject, "1", str(run + 1)) for subject in subjects for run in range(self.n_runs)]

    def read(self, run: Run) -> list[Recording]:
        rng = np.random.default_rng([self.seed, int(run.subject), int(run.run)])
        labels = rng.permutation(np.resize(self.cycle(), self.trials_per_run)).tolist()
        events = tuple(
            Event(_MARGIN_SECONDS + index * self.pace, label, self.duration)
            for index, label in enumerate(labels)
        )
        name = f"simulated subject {run.subject}, run {run.run}"
        return [
            Recording(name, self._signal(run, head, events, rng), SFREQ, CHANNELS, events)
            for head in range(self.group_size)
        ]

    def _signal(self, run: Run, head: int, events: Sequence[Event], rng: np.random.Generator) -> np.ndarray:
        person = np.random.default_rng([self.seed, int(run.subject), 0, head])
        scattered = person.standard_normal((_N_BACKGROUND, 3))
        scattered[:, 2] = np.abs(scattered[:, 2])
        site = positions([self.site]) + _JITTER * person.standard_normal(3)
        sources = np.vstack([site, scattered / np.linalg.norm(scattered, axis=1, keepdims=True)])
        squared_distance = ((positions(CHANNELS)[:, None] - sources) ** 2).sum(axis=-1)
        patterns = np.exp(-squared_distance / (2 * _PATTERN_WIDTH**2))
        delay = person.uniform(0, 0.04)
        n_times = round((len(events) * self.pace + 2 * _MARGIN_SECONDS) * SFREQ)
        activity = np.vstack([np.zeros(n_times), _BACKGROUND_MICROVOLTS * _pink(rng, _N_BACKGROUND, n_times)])
        for event in events:
            response, start = self.response(event.label, delay, rng), round(event.onset * SFREQ)
            activity[0, start : start + len(response)] += self.amplitude * response
        return patterns @ activity + _SENSOR_MICROVOLTS * rng.standard_normal((len(CHANNELS), n_times))


def _pink(rng: np.random.Generator, n_series: int, n_times: int) -> np.ndarray:
    """Noise of unit variance whose power falls as 1/f above 1 Hz."""
    spectrum = fft.rfft(rng.standard_normal((n_series, n_times)))
    noise = fft.irfft(spectrum / np.sqrt(np.maximum(fft.rfftfreq(n_times, 1 / SFREQ), 1)), n_times)
    return noise / noise.std()


@dataclass(kw_only=True)
class SimulatedOddball(SimulatedVisual):
    """A target evokes a dip at 0.2 s and a peak at 0.35 s under Pz, whose size and timing vary."""

    site: ClassVar[str] = "Pz"
    pace: ClassVar[float] = 0.3
    duration: ClassVar[float] = 0.1

    trials_per_run: int = 150
    amplitude: float = 14.0

    def cycle(self) -> list[str]:
        return ["nontarget", "target", "nontarget", "nontarget", "nontarget"]

    def response(self, label: str, delay: float, rng: np.random.Generator) -> np.ndarray:
        times = np.arange(SFREQ) / SFREQ - delay - rng.normal(0, 0.015)
        wave = np.exp(-(((times - 0.35) / 0.08) ** 2)) - 0.5 * np.exp(-(((times - 0.2) / 0.04) ** 2))
        return wave * rng.lognormal(0, 0.2) * (label == "target")


@dataclass(kw_only=True)
class SimulatedFlicker(SimulatedVisual):
    """The flicker's frequency and, at half the size, its second harmonic appear under Oz."""

    site: ClassVar[str] = "Oz"
    pace: ClassVar[float] = 4.0
    duration: ClassVar[float] = 3.0

    trials_per_run: int = 24
    amplitude: float = 3.0
    classes: Sequence[float | str] = (9, 13, 17, "rest")
    phase_locked: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("dataset.phase_locked", self.phase_locked)
        if len(self.class_names()) < 2:
            raise BcibenchError("dataset.classes must list two or more classes, such as [9,13,rest].")
        for frequency in class_frequencies(self.cycle()).values():
            check_number("A frequency of dataset.classes", frequency, 1, SFREQ / 4)

    def cycle(self) -> list[str]:
        return [str(name) for name in as_list(self.classes)]

    def response(self, label: str, delay: float, rng: np.random.Generator) -> np.ndarray:
        frequency = class_frequencies([label]).get(label, 0)
        times = np.arange(round(self.duration * SFREQ)) / SFREQ - delay
        phase = 2 * np.pi * (frequency * times + rng.random() * (not self.phase_locked))
        return (np.sin(phase) + 0.5 * np.sin(2 * phase)) * bool(frequency)
