from dataclasses import dataclass, replace

import numpy as np
import pytest

from bcibench.core.cache import Cache
from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.simulated import Simulated
from bcibench.evaluation.loop import evaluate
from bcibench.evaluation.method import Method
from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.protocols import Holdout, InterSubject, IntraSubject
from bcibench.evaluation.summary import summarize
from bcibench.features.csp import CSP
from bcibench.features.logvar import LogVariance
from bcibench.models.classic import KNN
from bcibench.models.lda import LDA
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.store import TrialStore
from tests.support import is_at_chance


@dataclass(kw_only=True)
class Altered(Simulated):
    """Subject 2 has these of the channels, in this order."""

    order: list

    def read(self, run):
        (recording,) = super().read(run)
        if run.subject == "2":
            channels = tuple(recording.channels[i] for i in self.order)
            recording = replace(recording, signal=recording.signal[self.order], channels=channels)
        return [recording]


def predictions(order, cache):
    dataset = Altered(order=order, group_size=1, n_subjects=2, n_runs=1)
    store = TrialStore.open(dataset, Preprocessing(), cache)
    return evaluate(Method(Pipeline(CSP(), LDA()), InterSubject()), store).predictions


def test_channel_order_does_not_matter_and_a_missing_channel_is_named(tmp_path):
    plain, reversed_ = (predictions(list(range(30))[::step], Cache(tmp_path)) for step in (1, -1))
    assert np.allclose(plain["score_left"], reversed_["score_left"], atol=1e-4)
    with pytest.warns(BcibenchWarning, match=r"Left out Fp1, .*subject 2, run 1.* other 29 channels"):
        predictions(list(range(1, 30)), Cache(tmp_path))


def test_another_rate_is_resampled_and_said(real_data, tmp_path):
    from bcibench.datasets.physionet_mi import PhysionetMI

    dataset = PhysionetMI(path=real_data / "eegmmidb", task="fists_feet", subjects=[1, 88])
    with pytest.warns(BcibenchWarning) as said:
        store = TrialStore.open(dataset, Preprocessing(), Cache(tmp_path))
    assert any("160 Hz: S088R10.edf (128 Hz)" in str(warning.message) for warning in said)
    assert store.trials("88").data.shape[1:] == store.trials("1").data.shape[1:] == (1, 64, 400)


@dataclass(kw_only=True)
class GainPerTrial(Dataset):
    """Noise whose loudness marks each trial, with labels that mean nothing."""

    first_labels: str = ""

    def runs(self):
        return [Run("1", "1", "1"), Run("1", "1", "2")]

    def read(self, run):
        rng = np.random.default_rng(int(run.run))
        signal = rng.standard_normal((4, 30_000)) * np.exp(rng.standard_normal((4, 100))).repeat(300, axis=1)
        labels = (self.first_labels if run.run == "1" else "") or rng.permutation(list("ab" * 50))
        events = tuple(Event(3 * trial, str(label)) for trial, label in enumerate(labels))
        return [Recording("noise", signal, 100, ("C3", "Cz", "C4", "Pz"), events)]


def test_overlapping_windows_are_at_chance_unless_rows_are_split(tmp_path):
    settings = Preprocessing(band=None, reference=None, epoch=(0, 3), window=1, step=0.1)
    store = TrialStore.open(GainPerTrial(), settings, Cache(tmp_path))

    def summary(split):
        method = Method(Pipeline(LogVariance(), KNN()), IntraSubject(split=split))
        return summarize(evaluate(method, store).predictions, store.classes)

    assert is_at_chance(summary("shuffled"))
    assert summary("rows")["metrics"]["accuracy"] > 0.9


def test_a_training_fold_with_one_class_is_named(tmp_path):
    store = TrialStore.open(GainPerTrial(first_labels="a" * 100), Preprocessing(), Cache(tmp_path))
    with pytest.raises(BcibenchError, match=r"In subject 1: .* only class a"):
        evaluate(Method(Pipeline(LogVariance(), LDA()), Holdout(test_runs=[2])), store)
