"""Features that read several heads together."""

import mne
import numpy as np
import pytest
from mne_connectivity import envelope_correlation, spectral_connectivity_time
from sklearn.preprocessing import FunctionTransformer

import bcibench
from bcibench.core.errors import BcibenchError
from bcibench.dsp import synchrony
from bcibench.features import AllHeads, JointXdawn, Synchrony, Xdawn
from tests.support import is_at_chance, summary_of


def test_the_measures_equal_those_of_mne_connectivity():
    rng = np.random.default_rng(0)
    signals = rng.normal(size=(3, 4, 500))
    signals[:, 2] += np.roll(signals[:, 0], 2, axis=-1)
    analytic = mne.time_frequency.tfr_array_morlet(signals, 100, [10.0], n_cycles=5, zero_mean=False)[:, :, 0]
    heads = analytic[:, :2], analytic[:, 2:]
    ours = {
        "plv": synchrony.phase_locking,
        "coh": synchrony.coherence,
        "imcoh": synchrony.imaginary_coherence,
    }
    links = np.array([0, 0, 1, 1]), np.array([2, 3, 2, 3])
    theirs = spectral_connectivity_time(
        signals, [10.0], list(ours), indices=links, sfreq=100, mode="cwt_morlet", n_cycles=5, verbose="error"
    )
    for measure, expected in zip(ours.values(), theirs, strict=True):
        np.testing.assert_allclose(measure(*heads).ravel(), np.abs(expected.get_data()).ravel(), atol=1e-6)
    expected = envelope_correlation(analytic, orthogonalize=False, verbose="error").get_data("dense")
    np.testing.assert_allclose(synchrony.envelope_correlation(*heads), expected[:, :2, 2:, 0], atol=1e-6)


@pytest.mark.parametrize(("links", "channel"), [("all", 0), ("same", 1)])
def test_the_planted_link_is_named_among_three_heads(links, channel):
    X, y = np.random.default_rng(0).normal(size=(40, 3, 2, 300)), np.array(["apart", "together"] * 20)
    X[1::2, 2, channel] = X[1::2, 1, 1]
    X[:, 0, 0] = 0
    feature = Synchrony(bands=[[8, 13]], measures=["plv"], links=links, sfreq=100)
    assert np.isfinite(feature.fit_transform(X, y)).all()
    (found,) = feature.diagnostics()
    assert found.values[0, :4].tolist() == [1, 2, 1, channel]
    assert found.rows[0] == "Phase locking, 8-13 Hz: higher in together"


@pytest.mark.parametrize("settings", [{"bands": [8, 13]}, {"bands": [[13, 8]]}, {"measures": ["pli"]}])
def test_bad_settings_are_named(settings):
    with pytest.raises(BcibenchError, match=f"feature.{next(iter(settings))}"):
        Synchrony(**settings).check_settings()


def test_coupling_is_decoded_and_drawn_and_noise_is_not(cli, shared_cache):
    small = "model=synchrony_logreg", "dataset.n_subjects=1"
    result = cli.run("dataset=hyper", "dataset.problem=B", *small, "figures=all")
    assert result.summary["above_chance"]
    assert (result.folder / "synchrony_links.png").exists()
    assert is_at_chance(summary_of("dataset=noise", *small, shared_cache))


def test_joint_xdawn_is_xdawn_on_one_large_cap():
    X, y = np.random.default_rng(0).normal(size=(20, 2, 3, 50)), np.arange(20) % 2
    joint = JointXdawn(n_filters=2, sfreq=100)
    expected = Xdawn(n_filters=2, sfreq=100).fit_transform(X.reshape(20, 6, 50), y)
    np.testing.assert_allclose(joint.fit_transform(X, y), expected)
    assert [item.values.shape for item in joint.diagnostics()] == [(4, 3), (4, 3)]


def product_of_heads(X):
    return (X[:, 0] * X[:, 1]).mean(axis=-1)


@pytest.mark.parametrize(
    "method",
    [{"feature": AllHeads(FunctionTransformer(product_of_heads)), "model": "lda"}, {"model": "auto"}],
    ids=["own", "auto"],
)
def test_a_users_transformer_and_auto_see_both_heads(method, tmp_path):
    X, y = np.random.default_rng(0).normal(size=(40, 2, 3, 300)), np.array(["apart", "together"] * 20)
    X[1::2, 1] = X[1::2, 0]
    quiet = "mlflow.enabled=false", "figures=minimal", "n_jobs=1"
    result = bcibench.run(*quiet, data=10 * X, labels=y, sfreq=100, output_dir=tmp_path, **method)
    assert result.metrics["accuracy"] > 0.9
    if method["model"] == "auto":
        assert result.summary["other_metrics"]["inner_accuracy_synchrony"] > 0.9
