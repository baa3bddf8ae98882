import subprocess
import sys

import numpy as np
import pytest
import torch
from scipy import signal
from sklearn.base import clone
from sklearn.utils import estimator_checks

from bcibench.core.errors import BcibenchError
from bcibench.features.psd import PSD
from bcibench.models.networks.baselines import EEGNet, SCCNet
from bcibench.models.networks.cnn1d import CNN1D
from bcibench.models.networks.cnn2d import CNN2D
from bcibench.models.networks.custom import CustomNetwork

SOUND = [CNN1D(), CNN1D(variant="speech"), EEGNet(sfreq=64), SCCNet(sfreq=64), CNN2D(architecture="daot")]
PUBLISHED = [
    CNN1D(mode="published"),
    CNN1D(mode="published", variant="speech"),
    CNN2D(mode="published", architecture="daot"),
]
EVERY = [*SOUND, CNN2D(), *PUBLISHED]

USER_CODE = """
from torch import nn

class Linear(nn.Linear):
    def __init__(self, input_shape, n_classes, bias=True):
        super().__init__(input_shape[0], n_classes, bias)

class Power(nn.Module):
    def __init__(self, n_channels, n_classes, width):
        super().__init__()
        self.spatial, self.dense = nn.Conv1d(n_channels, width, 1), nn.LazyLinear(n_classes)

    def forward(self, x):
        return self.dense(self.spatial(x).var(dim=-1).log())
"""


@pytest.fixture
def user_module(tmp_path, monkeypatch):
    (tmp_path / "own_networks.py").write_text(USER_CODE)
    monkeypatch.syspath_prepend(tmp_path)


def rhythms(n_trials, erd=0.6, n_times=64, n_channels=4):
    """At 64 Hz: white noise and a mu rhythm on two channels, weakened on the one that the class names."""
    rng = np.random.default_rng(0)
    codes = rng.permutation(n_trials) % 2
    band = signal.butter(2, [8, 13], "band", fs=64, output="sos")
    mu = 6 * signal.sosfilt(band, rng.normal(size=(n_trials, 2, n_times + 32)))[..., 32:]
    mu[np.arange(n_trials), codes] *= 1 - erd
    X = rng.normal(size=(n_trials, n_channels, n_times))
    X[:, :2] += mu
    return 10 * X, np.array(["left", "right"])[codes]


def shaped(model, X):
    return X[:, None] if isinstance(model, CNN2D) else X


def brief(model, **settings):
    return clone(model).set_params(**{"max_epochs": 2, "random_state": 0, **settings})


@pytest.mark.parametrize("model", [*SOUND, CNN2D()], ids=repr)
def test_defaults_learn_a_signal_from_30_trials_and_nothing_from_noise(model):
    for erd, low, high in ((0.6, 0.75, 1), (0, 0.42, 0.58)):
        X, y = rhythms(430, erd)
        X = shaped(model, PSD(sfreq=64, segment=0.25).fit_transform(X) if repr(model) == "CNN2D()" else X)
        fitted = clone(model).set_params(random_state=0).fit(X[:30], y[:30], np.arange(30) // 6)
        assert low < fitted.score(X[30:], y[30:]) <= high


def test_the_published_picture_network_learns():
    X, y = np.random.default_rng(0).normal(size=(28, 1, 6, 3)), np.arange(28) % 2
    X[np.arange(28), 0, :3, y] += 4
    model = CNN2D(mode="published", max_epochs=6, random_state=0).fit(X[:8], y[:8])
    pictures = model.prepare(X[:8])
    assert pictures.shape == (8, 3, 256, 256)
    np.testing.assert_allclose(pictures.mean(axis=0), 0, atol=1e-6)
    np.testing.assert_allclose(model.prepare(5 * X[:8] + 1), pictures, atol=0.02)
    assert model.score(X[8:], y[8:]) > 0.85


@pytest.mark.parametrize("model", EVERY, ids=repr)
def test_seeded_fits_repeat_and_leave_torch_as_it_was(model):
    X, y = rhythms(20)
    X, before = shaped(model, X), torch.get_num_threads()
    first = brief(model).fit(X, y).predict_proba(X)
    torch.set_num_threads(2)
    state = torch.manual_seed(5).get_state()
    try:
        np.testing.assert_array_equal(first, brief(model).fit(X, y).predict_proba(X))
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(before)
    assert torch.equal(state, torch.get_rng_state())
    assert not np.array_equal(first, brief(model, random_state=1).fit(X, y).predict_proba(X))


@pytest.mark.parametrize("model", EVERY, ids=repr)
def test_arrays_alone_restore_a_network_and_trials_are_predicted_apart(model):
    X, y = rhythms(20)
    X = shaped(model, X)
    fitted = brief(model).fit(X, y)
    state = {name: value for name, value in vars(fitted).items() if name.endswith("_")}
    plain = [*state["weights_"].values(), *(value for name, value in state.items() if name != "weights_")]
    assert all(type(value) in (np.ndarray, int, tuple) for value in plain)
    restored = clone(fitted)
    vars(restored).update(state)
    np.testing.assert_allclose(restored.predict_proba(X[:1]), fitted.predict_proba(X)[:1], atol=1e-5)


@pytest.mark.parametrize("model", [*SOUND, CNN2D()], ids=repr)
def test_degenerate_channels_give_the_same_predictions_in_volts(model):
    X, y = rhythms(20, n_channels=64, n_times=32)
    X[:, 1] = X[:, 0]
    X -= X.mean(axis=1, keepdims=True)
    X[:, 3] = 0
    X = shaped(model, X)
    in_microvolts, in_volts = (brief(model).fit(X * unit, y).predict_proba(X * unit) for unit in (1, 1e-6))
    assert np.isfinite(in_microvolts).all()
    np.testing.assert_allclose(in_microvolts, in_volts, atol=5e-3)


@pytest.mark.parametrize(("n_trials", "batch_size"), [(40, 128), (33, 32)])
def test_any_batch_size_changes_the_weights(n_trials, batch_size):
    X, y = rhythms(n_trials, n_times=1)
    model = CNN1D(variant="speech", batch_size=batch_size, validation=0)
    one, two = (brief(model, max_epochs=n).fit(X, y).weights_["1.weight"] for n in (1, 2))
    assert np.abs(one - two).max() > 1e-4


@pytest.mark.parametrize("model", EVERY, ids=repr)
def test_a_16_sample_epoch_works_or_the_minimum_is_given(model):
    X, y = rhythms(10, n_times=16)
    if isinstance(model, EEGNet):
        with pytest.raises(BcibenchError, match="16 samples, but EEGNet needs at least 32"):
            brief(model).fit(X, y)
    else:
        assert brief(model).fit(shaped(model, X), y).predict_proba(shaped(model, X)).shape == (10, 2)


def test_a_nan_is_named_by_trial_and_channel():
    X, y = rhythms(10)
    X[7, 2, 30] = np.nan
    with pytest.raises(BcibenchError, match="Trial 7 has NaN or inf in channel or feature 2"):
        CNN1D().fit(X, y)


def test_early_stopping_waits_for_min_updates_and_restores_the_best_epoch():
    X, y = rhythms(40, erd=0)
    settings = {"max_epochs": 60, "min_updates": 20, "patience": 3}
    model = brief(CNN1D(), **settings).fit(X, y)
    curves = model.diagnostics()[0]
    assert curves.rows == ("train", "validation")
    assert model.epoch_ == 10 + curves.values[1, 9:].argmin()
    assert curves.values.shape[1] == model.epoch_ + 3
    at_best = brief(CNN1D(), **settings | {"max_epochs": model.epoch_}).fit(X, y)
    np.testing.assert_array_equal(model.predict_proba(X), at_best.predict_proba(X))


def test_training_ends_once_converged_unless_patience_is_0():
    X, y = rhythms(16)
    model = brief(SCCNet(sfreq=64), max_epochs=60, validation=0, learning_rate=0.01)
    losses = model.fit(X, y).losses_[0]
    assert losses[-1] < 0.01 <= losses[:-1].min()
    assert len(losses) < model.set_params(patience=0).fit(X, y).losses_.shape[1] == 60


def test_validation_groups_never_train():
    X, y = rhythms(40)
    model, groups = brief(CNN1D(mode="published", validation=0.25), max_epochs=1), np.arange(40) // 10
    first = model.fit(X, y, groups).weights_["0.weight"]
    X[30:] *= -3
    np.testing.assert_array_equal(first, model.fit(X, y, groups).weights_["0.weight"])
    X[29] *= -3
    assert not np.array_equal(first, model.fit(X, y, groups).weights_["0.weight"])


def test_published_cnn1d_validates_every_tenth_epoch_to_the_end():
    model = brief(CNN1D(mode="published"), max_epochs=30).fit(*rhythms(16, n_times=16))
    assert (np.flatnonzero(np.diff(model.losses_[1])) + 2).tolist() == [10, 20, 30]


def test_the_accuracy_checkpoint_trades_loss_for_accuracy():
    X, y = rhythms(60, erd=0, n_times=16)
    model = CNN1D(mode="published", variant="speech", validation=0.5)
    gains = []
    for seed in range(4):
        by_loss, by_accuracy = (
            brief(model, max_epochs=12, checkpoint=name, random_state=seed).fit(X, y)
            for name in ("loss", "accuracy")
        )
        assert by_loss.epoch_ == 1 + by_loss.losses_[1].argmin()
        gains.append(by_accuracy.score(X[30:], y[30:]) - by_loss.score(X[30:], y[30:]))
    assert min(gains) >= 0
    assert max(gains) > 0


def test_eegnet_keeps_its_norm_limits():
    weights = brief(EEGNet(sfreq=64), learning_rate=1).fit(*rhythms(20)).weights_
    assert np.linalg.norm(weights["spatial"], axis=1).max() == pytest.approx(1, abs=1e-4)
    assert np.linalg.norm(weights["dense.weight"], axis=1).max() == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "change"),
    [
        *[(CNN1D(), {name: 0.4}) for name in ("learning_rate", "weight_decay", "dropout", "validation")],
        *[(CNN1D(), c) for c in ({"batch_size": 4}, {"mode": "published"}, {"variant": "speech"})],
        *[(EEGNet(sfreq=64), c) for c in ({"n_temporal": 4}, {"depth": 1}, {"kernel": 0.2}, {"dropout": 0})],
        *[(SCCNet(sfreq=64), c) for c in ({"n_spatial": 4}, {"dropout": 0}, {"sfreq": 100})],
        (CNN2D(), {"architecture": "daot"}),
    ],
    ids=str,
)
def test_set_params_equals_the_constructor(model, change):
    X, y = rhythms(20)
    X = shaped(model, X)
    changed = brief(model, **change).fit(X, y).predict_proba(X)
    built = type(model)(**brief(model).get_params() | change)
    np.testing.assert_array_equal(changed, built.fit(X, y).predict_proba(X))
    assert not np.array_equal(changed, brief(model).fit(X, y).predict_proba(X))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (CNN1D(learning_rate=1e30, random_state=0), "diverged. Lower model.learning_rate"),
        (CNN1D(batch_size=0), "model.batch_size"),
        (CNN1D(variant="speach"), "Did you mean 'speech'"),
        (CNN1D(mode="publish"), "model.mode"),
        (CNN1D(device="gpu"), "model.device"),
        (CNN1D(device="cuda:99"), "no such device"),
        (CNN2D(), "n_planes, height, width"),
        (EEGNet(), "needs sfreq"),
        (CustomNetwork(), "import path"),
        (CustomNetwork(module="no_such_package.Net"), "cannot be imported"),
        (CustomNetwork(module="own_networks.Powr"), "Did you mean 'Power'"),
        (CustomNetwork(module="pathlib.Path"), "no torch.nn.Module class"),
        (CustomNetwork(module="own_networks.Power"), "width.*model.arguments"),
        (CustomNetwork(module="own_networks.Linear"), "fails on a batch of shape"),
        (CustomNetwork(module="torch.nn.Flatten"), "must give logits"),
    ],
)
def test_mistakes_are_named(model, message, user_module):
    with pytest.raises(BcibenchError, match=message):
        model.fit(*rhythms(20))


def test_a_users_module_learns(user_module):
    X, y = rhythms(160)
    model = CustomNetwork(module="own_networks.Power", arguments={"width": 6}, learning_rate=0.01)
    assert model.set_params(random_state=0).fit(X[:60], y[:60]).score(X[60:], y[60:]) > 0.85


@estimator_checks.parametrize_with_checks(
    [CustomNetwork(module="own_networks.Linear", layout="vector", max_epochs=5, learning_rate=0.1)]
)
def test_scikit_learn_checks_on_the_shared_estimator(estimator, check, user_module):
    check(estimator)


@pytest.mark.parametrize("model", EVERY, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_parameters_default_constructible,
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_set_params,
        estimator_checks.check_estimators_unfitted,
    ],
)
def test_scikit_learn_checks_that_need_no_table(model, check):
    check(type(model).__name__, model)


def test_torch_is_imported_only_to_fit_a_network():
    code = """
import sys
from bcibench.models import ffnn, lvq
from bcibench.models.networks import baselines, cnn1d, cnn2d, custom
for model in (baselines.EEGNet(), cnn1d.CNN1D(), cnn2d.CNN2D()):
    model.check_settings()
for model in (ffnn.FFNN(), lvq.LVQ()):
    model.fit([[0.0], [1.0]], ["a", "b"])
print("torch" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
