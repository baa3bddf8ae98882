"""Finding the flicker frequency of each class in the signal, where the markers are bare codes."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import get_window, zoom_fft

from bcibench.core.recording import Recording
from bcibench.dsp.electrodes import has_position, positions

_GRID = np.arange(4, 45, 0.05)
_SURROUNDINGS = 61  # points of the grid: 1.5 Hz to either side
_START, _SHORTEST, _LONGEST = 0.5, 2.0, 5.0
_N_CHANNELS, _MOST_TRIALS, _FEWEST_TRIALS = 8, 240, 5
# A peak must stand this far above the other classes: in standard errors, and in decibels.
_SURE, _STRONG = 6.5, 1.0
# Half the frequency of a sure peak may be its fundamental. That is a single test, so less evidence will do.
_LIKELY = 3.5


def flicker_frequencies(recordings: Iterable[Recording]) -> dict[str, float]:
    """Hz for each class that has a narrow peak of its own; empty unless two classes have different ones."""
    labels, peaks = [], []
    for recording in recordings:
        for label, spectrum in _peak_spectra(recording):
            labels.append(label)
            peaks.append(spectrum)
        if len(labels) >= _MOST_TRIALS:
            break
    spectra, found = np.array(peaks), {}
    for label in dict.fromkeys(labels):
        is_own = np.array(labels) == label
        own, others = spectra[is_own], spectra[~is_own]
        if min(len(own), len(others)) < _FEWEST_TRIALS:
            continue
        gain = own.mean(axis=0) - np.median(others, axis=0)
        sureness = gain / np.sqrt(np.median(spectra.var(axis=0)) * (1 / len(own) + 1 / len(others)) + 1e-12)
        is_peak = (sureness > _SURE) & (gain > _STRONG) & (own.mean(axis=0) > _STRONG)
        if is_peak.any():
            hz = _GRID[np.argmax(gain * is_peak)]
            is_likely = (sureness > _LIKELY) & (np.minimum(gain, own.mean(axis=0)) > gain.max() / 3)
            hz /= 2 if is_likely[np.abs(_GRID - hz / 2) < 0.06].any() else 1
            found[label] = float(round(hz) if abs(hz - round(hz)) < 0.11 else round(hz, 2))
    return found if len(found) > 1 and np.diff(sorted(found.values())).min() > 0.15 else {}


def _peak_spectra(recording: Recording) -> Iterable[tuple[str, np.ndarray]]:
    """For each trial, its class and the decibels by which each frequency stands above its surroundings."""
    sfreq, onsets = recording.sfreq, np.unique([event.onset for event in recording.events])
    if len(onsets) < 2 or sfreq <= 2 * _GRID[-1]:
        return
    stop = min(recording.epoch[1] if recording.epoch else np.median(np.diff(onsets)), _LONGEST)
    if stop < _SHORTEST:
        return
    towards_nose = [positions([name])[0, 1] if has_position(name) else 0 for name in recording.channels]
    signal = recording.signal[np.argsort(towards_nose, kind="stable")[:_N_CHANNELS]]
    n_times = round((stop - _START) * sfreq)
    for event in recording.events[:_MOST_TRIALS]:
        trial = signal[:, max(round((event.onset + _START) * sfreq), 0) :][:, :n_times]
        if trial.shape[-1] == n_times and np.isfinite(trial).all() and np.ptp(trial, axis=1).any():
            tapered = _whitened(np.diff(trial)) * get_window(("tukey", 0.25), n_times - 1)
            power = np.abs(zoom_fft(tapered, [_GRID[0], _GRID[-1]], len(_GRID), fs=sfreq, endpoint=True)) ** 2
            decibels = 10 * np.log10(power.sum(axis=0) + 1e-30)
            yield event.label, decibels - median_filter(decibels, _SURROUNDINGS, mode="nearest")


def _whitened(trial: np.ndarray) -> np.ndarray:
    """Uncorrelated sources of equal size, among which a weak flicker is not drowned by the alpha rhythm."""
    _, sizes, sources = np.linalg.svd(trial - trial.mean(axis=1, keepdims=True), full_matrices=False)
    return sources[sizes > 1e-4 * sizes[0]]
