"""The clinical baseline: each channel's descriptors, and randomised trees."""

import numpy as np
import pytest
from scipy import stats
from sklearn.ensemble import ExtraTreesClassifier

import bcibench
from bcibench.features import Committee, Descriptors
from bcibench.models import ExtraTrees


def test_the_descriptors_of_a_sine_are_known():
    sfreq, hertz, amplitude = 200, 9, 4
    sine = amplitude * np.sin(2 * np.pi * hertz * np.arange(4000) / sfreq)
    found = Descriptors(sfreq=sfreq).fit_transform((sine + 500)[None, None])[0]
    powers, shares, (entropy, *logs), shapes = np.split(found, [10, 20, 25])
    step = 2 * np.sin(np.pi * hertz / sfreq)  # by which differencing scales a sine
    assert np.exp([powers[4], shares[4]]) == pytest.approx([amplitude**2 / 2, 1])
    assert entropy == pytest.approx(stats.entropy([1, 4, 1]))  # Hann's window spreads it over three bins
    assert np.exp(logs) == pytest.approx([amplitude * step * 2 / np.pi, amplitude**2 / 2, step, 1], rel=1e-3)
    assert shapes == pytest.approx([0, np.log(1.5)] * 3, abs=2e-3)


def test_the_trees_answer_as_scikit_learns_do():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(90, 5)), rng.choice(list("abc"), 90, p=[0.6, 0.3, 0.1])
    new = rng.normal(size=(2100, 5))
    ours = ExtraTrees(n_trees=20, class_weight="balanced", random_state=1).fit(X, y)
    theirs = ExtraTreesClassifier(20, class_weight="balanced", random_state=1).fit(X, y)
    assert ours.predict_proba(new) == pytest.approx(theirs.predict_proba(new))


def spiky(seed, n_trials=40):
    """Both classes have one spectrum, but the spikes of one point up and those of the other down."""
    rng = np.random.default_rng(seed)
    signs = rng.permutation(np.resize([1, -1], n_trials))
    return 10 * signs[:, None, None] * (rng.exponential(size=(n_trials, 1, 160)) - 1), signs.astype(str)


@pytest.mark.parametrize(("revision", "is_found"), [(1, False), (2, True)])
def test_auto_finds_a_state_that_shows_in_no_band(revision, is_found):
    (X, y), (new, truth) = spiky(0), spiky(1)
    committee = Committee(paradigm="state", revision=revision, sfreq=80, random_state=0).fit(X, y)
    answers = np.unique(y)[committee.transform(new).sum(axis=1).argmax(axis=1)]
    assert (np.mean(answers == truth) > 0.9) == is_found
    if is_found:
        assert [name for name, w in zip(committee.members_, committee.weights_, strict=True) if w] == [
            "trees"
        ]


def test_a_decoder_with_trees_loads_without_trust(tmp_path):
    (X, y), (new, truth) = spiky(0), spiky(1)
    words = ["paradigm=state", "model=auto", "preprocessing=none", "mlflow.enabled=false", "n_jobs=1"]
    with pytest.warns(bcibench.BcibenchWarning, match="Read at"):
        trained = bcibench.train(*words, data=X, labels=y, sfreq=80, output_dir=tmp_path)
    assert np.mean(bcibench.load_decoder(trained.path).predict(new)["prediction"] == truth) > 0.9
