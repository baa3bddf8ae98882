"""A recording with a known answer, for tests that save it in one way or another and read it back."""

import mne
import numpy as np
import pandas as pd

from bcibench.core.cache import Cache
from bcibench.datasets.files import Files
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.store import TrialStore

CHANNELS = ["C3", "C4", "Cz", "Pz", "F3", "F4"]
SFREQ, PACE = 128, 4
CLASSES = ["left", "right"]


class Planted:
    """Noise in microvolts with a cue every 4 s. For 3 s after it, `left` puts 11 Hz on C3 and `right` on C4."""

    def __init__(self, seed=0, n_trials=20, only=None):
        rng = np.random.default_rng(seed)
        self.codes = rng.permutation(np.arange(n_trials) % 2) + 1 if only is None else np.full(n_trials, only)
        self.labels = [CLASSES[code - 1] for code in self.codes]
        self.onsets = 2 + PACE * np.arange(n_trials)
        self.samples = self.onsets * SFREQ
        self.signal = rng.normal(0, 10, (len(CHANNELS), (PACE * n_trials + 3) * SFREQ))
        rhythm = 25 * np.sin(2 * np.pi * 11 * np.arange(3 * SFREQ) / SFREQ)
        for start, code in zip(self.samples, self.codes, strict=True):
            self.signal[code - 1, start : start + len(rhythm)] += rhythm
        self.signal = self.signal.round(1)

    def raw(self, annotated=True):
        raw = mne.io.RawArray(self.signal * 1e-6, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
        return raw.set_annotations(mne.Annotations(self.onsets, 0, self.labels)) if annotated else raw

    def frame(self, marked=True):
        frame = pd.DataFrame(self.signal.T, columns=CHANNELS)
        frame.insert(0, "time", np.arange(len(frame)) / SFREQ)
        return frame.assign(marker=pd.Series(self.labels, self.samples)) if marked else frame

    def epochs(self, start=0.0, stop=3.0):
        """(n_trials, n_channels, n_times)."""
        return np.stack(
            [self.signal[:, at + round(start * SFREQ) : at + round(stop * SFREQ)] for at in self.samples]
        )


def save(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".fif":
        raw.save(path, verbose="error", overwrite=True)
    else:
        raw.export(path, verbose="error", overwrite=True)
    return path


def store_of(path, preprocessing=None, dataset=Files, **settings):
    """Unfiltered and with today's defaults, so that trials can be compared with `Planted.epochs`."""
    steps = Preprocessing(**{"band": None, "reference": None, "epoch": (0, 3)} | (preprocessing or {}))
    study = dataset(path=str(path), **{"keep_bad_spans": False, "biosemi_cap": True} | settings)
    return TrialStore.open(study, steps, Cache(path, max_bytes=0))


def assert_trials(store, planted, kept=slice(None), labels=None):
    """That the first subject's trials are the planted ones, sample for sample."""
    trials = store.trials(store.subjects[0])
    assert list(trials.table["label"]) == list(np.array(planted.labels if labels is None else labels)[kept])
    np.testing.assert_allclose(trials.data[:, 0], planted.epochs()[kept], atol=0.02)
