"""Simulated motor tasks of one or more heads, as continuous recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import fft

from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.core.recording import Event, Recording
from bcibench.core.values import as_list
from bcibench.datasets.base import Dataset, Run
from bcibench.dsp.electrodes import positions

CHANNELS = (
    *("Fp1", "Fp2", "AF3", "AF4", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FC2", "FC6", "T7", "C3"),
    *("C4", "Cz", "T8", "CP5", "CP1", "CP2", "CP6", "P7", "P3", "Pz", "P4", "PO7", "PO3", "PO4", "PO8"),
)
SFREQ = 250
REST_SECONDS = TASK_SECONDS = 3
_TRIAL_SAMPLES = (REST_SECONDS + TASK_SECONDS) * SFREQ
_TAIL_SAMPLES = 2 * SFREQ
_RAMP_SAMPLES = 25
_PATTERN_WIDTH = 0.45
_GAIN_SD = 0.15
_N_PRIVATE, _PRIVATE_PROBABILITY, _PRIVATE_SD = 12, 0.25, 0.5
_N_BACKGROUND, _BACKGROUND_AMPLITUDE, _SENSOR_AMPLITUDE, _NOISE_BAND = 40, 0.5, 0.15, (1, 50)
_MICROVOLTS_PER_UNIT = 20


@dataclass(kw_only=True)
class Simulated(Dataset):
    """Two rhythms under C3 and C4 that the heads partly share, beneath private activity and noise.

    A trial is 3 s of rest, a cue, and 3 s of task. The class shows only during the task.
    """

    simulated: ClassVar[bool] = True
    selection_fields: ClassVar[tuple[str, ...]] = ("subjects", "n_subjects", "n_runs", "n_sessions")

    n_subjects: int = 4
    group_size: int = 2
    n_sessions: int = 2
    n_runs: int = 6
    trials_per_run: int = 20
    problem: str = "A"
    task: str = "left_right"
    erd: float = 0.4
    learning: float = 0.0
    coupling: float = 0.8
    lag: float = 0.0
    jitter: float = 0.08
    task_band: Sequence[float] = (8, 13)
    private_band: Sequence[float] = (8, 30)
    private_amplitude: float = 3.0
    seed: int = 0

    def __post_init__(self) -> None:
        for key in ("n_subjects", "group_size", "n_runs", "n_sessions"):
            check_number(f"dataset.{key}", getattr(self, key), 1, integer=True)
        check_number("dataset.trials_per_run", self.trials_per_run, 2, integer=True)
        check_number("dataset.seed", self.seed, 0, integer=True)
        for key in ("erd", "learning", "coupling"):
            check_number(f"dataset.{key}", getattr(self, key), 0, 1)
        for key in ("jitter", "private_amplitude"):
            check_number(f"dataset.{key}", getattr(self, key), 0)
        check_number("dataset.lag (seconds)", self.lag, -1, 1)
        check_choice("dataset.problem", self.problem, ("A", "B"))
        check_choice("dataset.task", self.task, ("left_right", "move_rest"))
        for key in ("task_band", "private_band"):
            band = getattr(self, key)
            for edge in as_list(band):
                check_number(f"An end of dataset.{key}", edge, above=0)
            if np.shape(band) != (2,) or not band[0] < band[1] < SFREQ / 2:
                raise BcibenchError(f"dataset.{key} is {band}, but must be [low, high] below {SFREQ / 2} Hz.")

    def notice(self) -> str:
        if self.group_size == 1:
            return "This data set is simulated. For real recordings, use dataset=physionet_mi."
        return "This data set is simulated. For real recordings of pairs, use dataset=hyper_ntu."

    def class_names(self) -> list[str]:
        return ["left", "right"] if self.task == "left_right" else ["move", "rest"]

    def reading_settings(self) -> dict[str, Any]:
        # With learning, a run's samples depend on how many runs there are.
        return super().reading_settings() | ({"n_runs": self.n_runs} if self.learning else {})

    def recorded_heads(self) -> int:
        return self.group_size

    def runs(self) -> list[Run]:
        subjects = self.choose_subjects([str(number + 1) for number in range(self.n_subjects)])
        n_sessions = min(self.n_sessions, self.n_runs)
        return [
            Run(subject, str(run * n_sessions // self.n_runs + 1), str(run + 1))
            for subject in subjects
            for run in range(self.n_runs)
        ]

    def patterns(self, subject: str, head: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Scalp patterns (n_channels, n_sources) of the task, private and background sources of a head."""
        rng = np.random.default_rng([self.seed, int(subject), 0, head])
        task = positions(["C3", "C4"]) + self.jitter * rng.standard_normal((2, 3))
        scattered = rng.standard_normal((_N_PRIVATE + _N_BACKGROUND, 3))
        scattered[:, 2] = np.abs(scattered[:, 2])
        scattered /= np.linalg.norm(scattered, axis=1, keepdims=True)
        squared_distance = ((positions(CHANNELS)[:, None] - np.vstack([task, scattered])) ** 2).sum(axis=-1)
        patterns = np.exp(-squared_distance / (2 * _PATTERN_WIDTH**2))
        patterns /= np.linalg.norm(patterns, axis=0)
        return patterns[:, :2], patterns[:, 2 : 2 + _N_PRIVATE], patterns[:, 2 + _N_PRIVATE :]

    def read(self, run: Run) -> list[Recording]:
        seed = [self.seed, int(run.subject), int(run.run)]
        rng = np.random.default_rng(seed)
        is_right = rng.permutation(np.arange(self.trials_per_run) % 2 == 1)
        shared = self._noise(rng, 2, self.task_band)
        return [
            Recording(
                name=f"simulated subject {run.subject}, run {run.run}",
                signal=self._signal(np.random.default_rng([*seed, head + 1]), run, head, is_right, shared),
                sfreq=SFREQ,
                channels=CHANNELS,
                events=self._events(is_right),
            )
            for head in range(self.group_size)
        ]

    def _signal(
        self, rng: np.random.Generator, run: Run, head: int, is_right: np.ndarray, shared: np.ndarray
    ) -> np.ndarray:
        task_patterns, private_patterns, _ = self.patterns(run.subject, head)
        n_trials = self.trials_per_run
        gains = np.exp(_GAIN_SD * rng.standard_normal((2, n_trials)))
        coupling = np.full((1, n_trials), self.coupling)
        if self.problem == "A":  # the right hand weakens the rhythm under C3, the left hand under C4
            erd = self.erd * (1 - self.learning * (self.n_runs - int(run.run)) / max(self.n_runs - 1, 1))
            amplitude = self._envelope(gains, gains * (1 - erd * np.array([is_right, ~is_right])))
            shared_power = self._envelope(coupling, coupling)
        else:
            amplitude = self._envelope(gains, gains)
            shared_power = self._envelope(coupling, coupling * ~is_right)
        delayed = np.roll(shared, round(self.lag * SFREQ) if head else 0, axis=-1)
        own = self._noise(rng, 2, self.task_band)
        task = amplitude * (np.sqrt(shared_power) * delayed + np.sqrt(np.clip(1 - shared_power, 0, 1)) * own)

        is_active = rng.random((_N_PRIVATE, n_trials)) < _PRIVATE_PROBABILITY
        strength = (
            is_active * self.private_amplitude * np.exp(_PRIVATE_SD * rng.standard_normal(is_active.shape))
        )
        private = self._envelope(strength, strength) * self._noise(rng, _N_PRIVATE, self.private_band)

        sources = np.hstack([task_patterns, private_patterns]).astype(np.float32) @ np.vstack([task, private])
        return self.with_background(sources, rng, run, head)

    def with_background(
        self, sources: np.ndarray, rng: np.random.Generator, run: Run, head: int
    ) -> np.ndarray:
        """A head's EEG in microvolts, from what its task and private sources give at the electrodes."""
        mixing = _BACKGROUND_AMPLITUDE * self.patterns(run.subject, head)[2]
        signal = self._noise(rng, _N_BACKGROUND, _NOISE_BAND, pink=True, mixing=mixing)
        signal += _SENSOR_AMPLITUDE * self._noise(rng, len(CHANNELS), _NOISE_BAND)
        signal += sources
        return _MICROVOLTS_PER_UNIT * signal

    def _noise(
        self,
        rng: np.random.Generator,
        n_series: int,
        band: Sequence[float],
        pink: bool = False,
        mixing: np.ndarray | None = None,
    ) -> np.ndarray:
        """Band-limited Gaussian noise of unit variance, (n_series, n_times), or `mixing` times that."""
        n_times = self.trials_per_run * _TRIAL_SAMPLES + _TAIL_SAMPLES
        n_fft = fft.next_fast_len(n_times, real=True)
        frequencies = fft.rfftfreq(n_fft, 1 / SFREQ)
        low, high = np.searchsorted(frequencies, band)
        power = 1 / frequencies[low:high] if pink else np.ones(high - low)
        draws = rng.standard_normal((n_series, 2 * (high - low)), np.float32)
        draws = draws if mixing is None else mixing.astype(np.float32) @ draws
        spectrum = np.zeros((len(draws), len(frequencies)), np.complex64)
        amplitude = n_fft / 2 * np.sqrt(power / power.sum())
        spectrum[:, low:high] = draws.view(np.complex64) * amplitude.astype(np.float32)
        return fft.irfft(spectrum, n_fft)[:, :n_times]

    @staticmethod
    def _envelope(during_rest: np.ndarray, during_task: np.ndarray) -> np.ndarray:
        """Per-trial levels (n_series, n_trials) as a signal. Each change ramps in after it, never before."""
        levels = np.stack([during_rest, during_task], axis=-1, dtype=np.float32).reshape(len(during_rest), -1)
        previous = np.hstack([levels[:, :1], levels[:, :-1]])
        ramp = np.minimum(1, np.arange(1, TASK_SECONDS * SFREQ + 1, dtype=np.float32) / _RAMP_SAMPLES)
        envelope = (previous[..., None] + (levels - previous)[..., None] * ramp).reshape(len(levels), -1)
        return np.hstack([envelope, np.repeat(levels[:, -2:-1], _TAIL_SAMPLES, axis=1)])

    def _events(self, is_right: np.ndarray) -> tuple[Event, ...]:
        events = []
        for trial, right in enumerate(is_right):
            cue = float(trial * (REST_SECONDS + TASK_SECONDS) + REST_SECONDS)
            if self.task == "left_right":
                events.append(Event(cue, "right" if right else "left", TASK_SECONDS))
            else:
                events.append(Event(cue - REST_SECONDS, "rest", REST_SECONDS, group=trial))
                events.append(Event(cue, "move", TASK_SECONDS, group=trial))
        return tuple(events)
