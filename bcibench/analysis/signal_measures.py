"""What `analysis=signals` measures of one person."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcibench.trials.store import TrialStore

RHYTHMS = {"mu (8-13 Hz)": (8, 13), "beta (13-30 Hz)": (13, 30)}
_TOP_HZ, _MIN_BASELINE = 65, 0.5
_AVERAGED = ("amplitude", "spectra", "evoked", "rhythms", "maps")


@dataclass(frozen=True)
class Measures:
    """Means over a class's trials and over heads; NaN for a class that the person lacks.

    Attributes:
        amplitude: (n_channels,), the median over trials of the standard deviation, in microvolts.
        spectra: (n_classes, n_channels, n_hz), in dB of squared microvolts per Hz, over the task.
        evoked: (n_classes, n_channels, n_times), in microvolts.
        rhythms: (n_classes, n_rhythms, n_channels), the change of power in percent.
        maps: (n_classes, n_shown_channels, n_map_hz, n_map_times), the same; empty unless asked for.
        has_baseline: The change is from the time before the cue, and otherwise from the mean of the classes.
    """

    amplitude: np.ndarray
    spectra: np.ndarray
    evoked: np.ndarray
    rhythms: np.ndarray
    maps: np.ndarray
    hz: np.ndarray
    times: np.ndarray
    map_hz: np.ndarray
    map_times: np.ndarray
    has_baseline: bool


def mean_of(people: Sequence[Measures]) -> Measures:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a class that all lack
        means = {name: np.nanmean([getattr(one, name) for one in people], axis=0) for name in _AVERAGED}
    return replace(people[0], **means)


def measure(store: TrialStore, start: float, mapped: Sequence[int], seconds: float, subject: str) -> Measures:
    """The task begins at `start` seconds. `mapped` are the channels that get a time-frequency map, and
    `seconds` is the length of the spectra's segments."""
    trials = store.trials(subject)
    data = trials.data.reshape(-1, *trials.data.shape[2:]).astype(float)
    labels = np.repeat(trials.labels, store.n_heads)
    times = store.tmin + np.arange(store.n_times) / store.sfreq
    has_baseline = times[0] <= -_MIN_BASELINE

    def by_class(values: np.ndarray) -> np.ndarray:
        missing = np.full(values.shape[1:], np.nan)
        return np.array([values[labels == c].mean(axis=0) if c in labels else missing for c in store.classes])

    task = data[..., times >= min(start, times[-2])]
    powers, hz = _welch(task, store.sfreq, seconds)
    rhythms = by_class(_rhythm_powers(task, store.sfreq))
    before = _rhythm_powers(data[..., times < 0], store.sfreq).mean(axis=0) if has_baseline else None
    maps, map_hz, map_times = _morlet(data[:, list(mapped)], store.sfreq, times)
    maps = by_class(maps)
    map_before = (
        np.nanmean(maps[..., map_times < 0], axis=(0, -1))[..., None] if has_baseline and mapped else None
    )
    return Measures(
        np.median(data.std(axis=-1), axis=0),
        10 * np.log10(by_class(powers) + 1e-12),
        by_class(data - (data[..., times < 0].mean(axis=-1, keepdims=True) if times[0] < 0 else 0)),
        _change(rhythms, before),
        _change(maps, map_before),
        hz,
        times,
        map_hz,
        map_times,
        has_baseline,
    )


def _change(powers: np.ndarray, reference: np.ndarray | None) -> np.ndarray:
    reference = np.nanmean(powers, axis=0) if reference is None else reference
    return 100 * ((powers + 1e-12) / (reference + 1e-12) - 1)


def _welch(data: np.ndarray, sfreq: float, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    from mne.time_frequency import psd_array_welch

    n_fft = round(seconds * sfreq)
    length = min(n_fft, data.shape[-1])
    return psd_array_welch(
        data, sfreq, 1, _TOP_HZ, n_fft, n_overlap=length // 2, n_per_seg=length, verbose="error"
    )


def _rhythm_powers(data: np.ndarray, sfreq: float) -> np.ndarray:
    """(n_trials, n_rhythms, n_channels). Short segments give the baseline and the task the same resolution."""
    powers, hz = _welch(data, sfreq, _MIN_BASELINE)
    return np.stack(
        [powers[..., (low <= hz) & (hz < high)].sum(axis=-1) for low, high in RHYTHMS.values()], 1
    )


def _morlet(data: np.ndarray, sfreq: float, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Power, (n_trials, n_channels, n_hz, n_times), with its frequencies and times."""
    from mne.time_frequency import tfr_array_morlet

    hz, stride = np.arange(5, min(36, 0.45 * sfreq), 1.5), max(1, round(sfreq / 20))
    if not data.shape[1]:
        return np.empty((len(data), 0, 0, 0)), hz, times[:0]
    margin = stride * round(0.6 * sfreq / stride)  # mirrored, so that the wavelets find signal at the edges
    padded = np.pad(data, ((0, 0), (0, 0), (margin, margin)), "reflect")
    power = tfr_array_morlet(padded, sfreq, hz, hz / 2, decim=stride, output="power", verbose="error")
    return power[..., margin // stride :][..., : len(times[::stride])], hz, times[::stride]
