"""One-cycle training: augmentation, balance, fine-tuning and progress."""

import time

import numpy as np
import pytest
import torch

from bcibench.core.errors import BcibenchError
from bcibench.core.parallel import Workers
from bcibench.core.progress import following_epochs, report_epochs
from bcibench.models.networks import training
from bcibench.models.networks.augmentation import Augmenter, find_mirror
from bcibench.models.networks.base import Network
from bcibench.models.networks.baselines import EEGNet, SCCNet, ShallowConvNet
from bcibench.models.networks.cnn1d import CNN1D
from bcibench.results.terminal import TimeLeft
from tests.models.test_networks import rhythms
from tests.support import SMALL, experiment_of, outcome_of

SIDES = np.array(["left", "right"])


def augmented(name, batch, codes, **context):
    return Augmenter([name], np.random.default_rng(0), **context)(batch.copy(), codes.copy())


@pytest.mark.parametrize("kind", [EEGNet, ShallowConvNet, CNN1D])
def test_one_cycle_learns_a_signal_from_30_trials_and_nothing_from_noise(kind):
    model = kind(sfreq=64, training="one_cycle", paradigm="imagery", random_state=0)
    for erd, low, high in ((0.6, 0.8, 1), (0, 0.42, 0.58)):
        X, y = rhythms(430, erd)
        assert low < model.fit(X[:30], y[:30]).score(X[30:], y[30:]) <= high


def test_a_mirrored_trial_swaps_its_channels_in_each_head_and_its_class():
    batch, codes = np.tile(np.arange(6.0)[:, None], (40, 1, 2)), np.zeros(40, int)
    batch, codes = augmented("mirror", batch, codes, mirror=find_mirror([2, 1, 0], 6, SIDES))
    assert 10 < codes.sum() < 30
    assert (batch[codes == 0, :, 0] == [0, 1, 2, 3, 4, 5]).all()
    assert (batch[codes == 1, :, 0] == [2, 1, 0, 5, 4, 3]).all()
    assert find_mirror([2, 1, 0], 3, np.array(["left", "rest"])) is None


def test_a_network_trained_with_mirroring_gives_a_mirrored_trial_the_opposite_scores():
    X, y = rhythms(20)
    X, y = np.r_[X, X[:, [1, 0, 3, 2]]], np.r_[y, np.where(y == "left", "right", "left")]
    model = SCCNet(sfreq=64, augment=["mirror"], opposite_series=[1, 0, 3, 2], max_epochs=2, random_state=0)
    scores = model.fit(X, y).predict_proba(X)
    np.testing.assert_allclose(scores[:20], scores[20:, ::-1], atol=1e-5)
    assert np.ptp(scores[:, 0]) > 0.01


def test_stitching_keeps_each_segment_at_its_time_and_in_its_class():
    codes, batch = np.arange(20) % 2, np.arange(20.0)[:, None, None] + 100 * np.arange(8)
    stitched, _ = augmented("stitch", batch, codes)
    assert (stitched % 2 == codes[:, None, None]).all()
    np.testing.assert_array_equal(np.sort(stitched, axis=0), batch)
    assert np.mean([len(set(trial[0] % 100)) for trial in stitched]) > 3


def test_a_shift_reaches_a_tenth_of_a_second():
    batch = np.zeros((200, 2, 50))
    batch[..., 25] = 1
    peaks = augmented("shift", batch, np.zeros(200, int), sfreq=50)[0].argmax(axis=-1)
    assert set(peaks[:, 0]) == set(range(20, 31))
    assert (peaks[:, 0] == peaks[:, 1]).all()


@pytest.mark.parametrize(
    ("paradigm", "evoked", "expected"),
    [
        ("imagery", 0, ("mirror", "stitch", "shift", "sign")),
        ("imagery", 10, ("mirror", "stitch")),
        ("erp", 0, ("stitch",)),
        ("ssvep", 0, ()),
    ],
)
def test_the_augmentations_suit_the_paradigm_and_spare_an_evoked_response(paradigm, evoked, expected):
    X, y = rhythms(40, n_channels=8)
    X[y == "left"] += evoked * np.sin(np.arange(64) / 5)
    model = SCCNet(sfreq=64, training="one_cycle", max_epochs=1, opposite_series=[1, 0, 3, 2, 5, 4, 7, 6])
    assert model.set_params(paradigm=paradigm).fit(X, y).augmentations_ == expected


def test_an_augmentation_that_cannot_work_is_refused():
    with pytest.raises(BcibenchError, match="names mirror, but it needs classes named left and right"):
        SCCNet(sfreq=64, augment=["mirror"]).fit(*rhythms(10))


def test_an_epoch_draws_trials_in_proportion_to_their_weight():
    torch.manual_seed(0)
    is_rare = np.arange(100) < 10
    drawn = training.epoch_order(np.where(is_rare, 9.0, 1.0))
    assert len(drawn) == 100
    assert (np.bincount(drawn, minlength=100)[is_rare] == 5).all()


def test_fine_tuning_adapts_a_copy_to_a_person_whose_classes_are_reversed():
    X, y = rhythms(260)
    base = SCCNet(sfreq=64, training="one_cycle", updates=100, random_state=0).fit(X[:32], y[:32])
    reverse = np.where(y == "left", "right", "left")
    tuned = base.fine_tuned(X[32:60], reverse[32:60])
    assert base.score(X[60:], reverse[60:]) < 0.2 < 0.7 < tuned.score(X[60:], reverse[60:])


def test_transfer_trains_once_on_the_others_and_fine_tunes_on_the_first_trials(shared_cache, monkeypatch):
    sizes = {"fit": [], "fine_tuned": []}

    def counting(name, real):
        return lambda self, X, *rest, **more: sizes[name].append(len(X)) or real(self, X, *rest, **more)

    for name in sizes:
        monkeypatch.setattr(Network, name, counting(name, getattr(Network, name)))
    words = "dataset=motor", *SMALL, "model=sccnet", "model.max_epochs=1", shared_cache
    outcome, _ = outcome_of(
        experiment_of(*words, "evaluation=transfer", "evaluation.n_calibration=[0,1,8,16]")
    )
    assert sorted(sizes["fit"]) == [8, 8, 16, 16, 24, 24]  # the person's trials alone, and the other person's
    assert sizes["fine_tuned"] == [8, 16, 8, 16]  # one trial lacks a class
    scores = (
        outcome.predictions.query("trained_on == 'everyone'").groupby("n_calibration")["score_left"].sum()
    )
    assert scores[0] == scores[1] != scores[8] != scores[16]


def test_training_reports_its_epochs():
    seen = []
    with following_epochs(lambda *epochs: seen.append(epochs)):
        SCCNet(sfreq=64, max_epochs=3).fit(*rhythms(10))
    assert seen == [(0, 3), (1, 3), (2, 3), (3, 3)]


def report_and_wait_for(file):
    report_epochs(3, 10)
    for _ in range(3000):
        if file.exists():
            return file.read_text()
        time.sleep(0.01)
    return None


def test_a_workers_epochs_are_passed_on_while_it_works(tmp_path):
    def listen(*epochs):
        (tmp_path / "partial").write_text(str(epochs))
        (tmp_path / "partial").replace(tmp_path / "heard")

    with Workers(2) as workers, following_epochs(listen):
        assert workers.map(report_and_wait_for, [tmp_path / "heard"]) == ["(3, 10)"]


def test_the_time_left_follows_the_pace_of_each_kind_of_step():
    left = TimeLeft()
    assert left.text("Folds", 0, 12, now=100) == left.text("Epochs", 0, 50, now=101) == ""
    assert left.text("Epochs", 10, 50, now=103) == "about 0:00:08 left"
    assert left.text("Folds", 2, 12, now=130) == "about 0:02:30 left"
    assert left.text("Folds", 0, 12, now=500) == ""
    assert left.text("Folds", 6, 12, now=506) == "about 0:00:06 left"
