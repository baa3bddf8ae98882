import numpy as np
import pytest
from sklearn.covariance import oas

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.dsp import covariance, riemann
from bcibench.features.csp import CSP
from bcibench.features.logvar import LogVariance
from bcibench.features.tangent import Tangent
from bcibench.models.lda import LDA


def planted(n_classes=2, n_channels=8, n_trials=60, n_times=200):
    """Class c triples source c. Returns trials, labels and the mixing matrix."""
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((n_channels, n_channels))
    y = np.arange(n_trials) % n_classes
    sources = rng.standard_normal((n_trials, n_channels, n_times))
    sources[np.arange(n_trials), y] *= 3
    return mixing @ sources, y, mixing


def accuracy(feature, X, y):
    half = len(y) // 2
    model = LDA().fit(feature.fit_transform(X[:half], y[:half]), y[:half])
    return model.score(feature.transform(X[half:]), y[half:])


def test_patterns_are_the_planted_sources():
    X, y, mixing = planted()
    patterns = CSP(2, shrinkage=0).fit(X, y).patterns_
    for pattern, truth in zip(patterns, mixing.T, strict=False):
        assert abs(np.corrcoef(pattern, truth)[0, 1]) > 0.99


def test_filters_whiten_the_sum_and_diagonalise_each_class():
    X, y, _ = planted()
    csp = CSP(8, mode="published").fit(X, y)
    covariances = covariance.empirical(X)
    covariances /= covariance.trace(covariances)[:, None, None]
    first, second = (csp.filters_ @ covariances[y == c].mean(axis=0) @ csp.filters_.T for c in (0, 1))
    assert np.allclose(first + second, np.eye(8))
    assert np.allclose(first, np.diag(csp.eigenvalues_))


def test_known_eigenvalues():
    csp = CSP(2, mode="published")
    csp.learn(np.array([np.diag([4.0, 1]), np.diag([1.0, 4])]), np.array(["a", "b"]))
    assert np.allclose(csp.eigenvalues_, [0.8, 0.2])


def test_rescaling_a_trial_changes_nothing_and_swapping_labels_reverses_the_filters():
    X, y, _ = planted()
    filters = CSP(mode="published").fit(X, y).filters_
    scaled = X * np.r_[50, np.ones(len(X) - 1)][:, None, None]
    assert np.allclose(CSP(mode="published").fit(scaled, y).filters_, filters)
    assert np.allclose(CSP(mode="published").fit(X, 1 - y).filters_, filters[::-1])


def test_published_gives_raw_variances_and_pca_agrees_with_scikit_learn():
    from sklearn.decomposition import PCA

    X, y, _ = planted()
    csp = CSP(mode="published").fit(X, y)
    assert np.allclose(csp.transform(X), (csp.filters_ @ X).var(axis=-1))
    reduced = CSP(mode="published", pca=2).fit_transform(X, y)
    assert np.allclose(np.abs(reduced), np.abs(PCA(2).fit_transform(csp.transform(X))))


def test_three_classes():
    X, y, _ = planted(n_classes=3)
    assert CSP(2).fit_transform(X, y).shape == (60, 6)
    assert accuracy(CSP(2), X, y) == 1


@pytest.mark.parametrize("feature", [CSP(), CSP(shrinkage=0), Tangent(), LogVariance()], ids=repr)
@pytest.mark.parametrize("defect", ["average reference", "duplicate", "flat", "flat trial"])
def test_rank_defects_give_finite_features_and_the_same_predictions_in_any_unit(feature, defect):
    X, y, _ = planted()
    if defect == "average reference":
        X -= X.mean(axis=1, keepdims=True)
    elif defect == "flat trial":
        X[3] = 0
    else:
        X[:, -1] = X[:, 0] if defect == "duplicate" else 0
    predictions = []
    for unit in 1, 1e-6:
        features = feature.fit_transform((X * unit).astype(np.float32), y)
        assert np.isfinite(features).all()
        predictions.append(LDA().fit(features[4:], y[4:]).predict(features[4:]))
    assert (predictions[0] == predictions[1]).all()
    assert (predictions[0] == y[4:]).mean() > 0.9


@pytest.mark.parametrize("feature", [CSP(), Tangent()], ids=repr)
def test_more_channels_than_samples(feature):
    X, y, _ = planted(n_channels=64, n_times=32)
    assert accuracy(feature, X, y) > 0.8


def test_more_components_than_dimensions_is_said():
    X, y, _ = planted(n_channels=3)
    with pytest.warns(BcibenchWarning, match="span 3 dimensions"):
        assert CSP(4).fit_transform(X, y).shape == (60, 3)


def test_nan_is_named():
    X, y, _ = planted()
    X[5, 2, 7] = np.nan
    with pytest.raises(BcibenchError, match=r"Trial 5 .* channel 2"):
        CSP().fit(X, y)


def test_oas_agrees_with_scikit_learn():
    X, _, _ = planted(n_trials=3)
    assert np.allclose(covariance.oas(X), [oas(trial.T)[0] for trial in X])


def test_approximate_tangents_need_one_pass_and_are_close_to_the_exact_ones(monkeypatch):
    matrices, passes, eigh = covariance.oas(planted()[0]), [], riemann._rough_eigh
    monkeypatch.setattr(riemann, "_rough_eigh", lambda given: passes.append(1) or eigh(given))
    centre, vectors = riemann.mean_and_tangents(matrices, 0.05, approximate=True)
    exact = riemann.tangent_vectors(matrices, centre)
    assert len(passes) == 1
    assert riemann.distance(centre, riemann.mean(matrices, 1e-8)) < 0.05
    assert (np.linalg.norm(vectors - exact, axis=1) < 0.005 * np.linalg.norm(exact, axis=1)).all()


def test_tangent_space_agrees_with_pyriemann():
    from pyriemann.tangentspace import TangentSpace

    X, y, _ = planted()
    X *= np.exp(np.random.default_rng(1).standard_normal((60, 8, 1)))  # far apart, as different people are
    ours, theirs = Tangent(tolerance=1e-7).fit(X, y), TangentSpace().fit(covariance.oas(X))
    assert riemann.distance(ours.references_[0], theirs.reference_) < 1e-5
    assert np.allclose(ours.transform(X), theirs.transform(covariance.oas(X)), atol=1e-5)
    assert np.allclose(ours.learn_and_apply(ours.extract(X), y), ours.transform(X))
    assert riemann.distance(Tangent().fit(X, y).references_[0], theirs.reference_) < 1e-2


def test_one_channel_keeps_its_power_with_any_number_of_classes():
    codes = np.arange(30) % 3
    X = np.random.default_rng(0).normal(size=(30, 1, 500)) * 2.0 ** codes[:, None, None]
    assert np.corrcoef(CSP().fit_transform(X, codes)[:, 0], codes)[0, 1] > 0.99
