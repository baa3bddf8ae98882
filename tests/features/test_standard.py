"""The field's standard pipelines, each against a library or against its paper's equations."""

import mne
import numpy as np
import pytest
from scipy import linalg
from sklearn import cross_decomposition
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import mutual_info_classif
from sklearn.linear_model import Ridge

from bcibench.core.errors import BcibenchError
from bcibench.dsp import discriminants, riemann
from bcibench.evaluation.transfer_rate import bits_per_choice, transfer_rate
from bcibench.features import CCA, FBCSP, TRCA, BankTangent, Covariances, FlickerTangent, Waveform, Xdawn
from bcibench.models.lda import LDA
from bcibench.models.mdm import MDM

SFREQ, N_CHANNELS = 200.0, 5
TIMES = np.arange(400) / SFREQ


def trials(waves, n_each=30):
    """Mixed white noise, with each class's wave added to the first source. A wave may be a function of a phase."""
    rng = np.random.default_rng(0)
    y = np.tile(list(waves), n_each)
    sources = rng.normal(size=(len(y), N_CHANNELS, len(TIMES)))
    for source, label in zip(sources, y, strict=True):
        source[0] += waves[label](rng.uniform(0, 2 * np.pi)) if callable(waves[label]) else waves[label]
    return (np.eye(N_CHANNELS) + 0.3 * rng.normal(size=(N_CHANNELS, N_CHANNELS))) @ sources, y


def rhythm():
    return trials({"a": lambda phase: 0.6 * np.sin(2 * np.pi * 22 * TIMES + phase), "b": 0})


def bump():
    return trials({"nontarget": 0, "target": 1.5 * np.exp(-(((TIMES - 0.4) / 0.1) ** 2))}, 60)


def flicker(*others, amplitude=0.4):
    waves = {str(hz): amplitude * np.sin(2 * np.pi * hz * TIMES) for hz in (11, 13, 17)}
    return trials(waves | dict.fromkeys(others, 0), 10)


def band_passed(X, low, high):
    design = {"order": 4, "ftype": "butter", "padlen": 27}
    return mne.filter.filter_data(X, SFREQ, low, high, method="iir", iir_params=design, verbose="error")


def correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


def pyriemann_tangents(signals):
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    return TangentSpace().fit_transform(Covariances("oas").transform(signals))


def test_fbcsp_keeps_the_most_informative_of_mnes_filters_and_its_partner():
    X, y = rhythm()
    ours = FBCSP(n_components=2, n_features=1, covariance="empirical", sfreq=SFREQ).fit(X, y)
    with mne.use_log_level("error"):
        csp = mne.decoding.CSP(2, reg=0.05, component_order="alternate", transform_into="csp_space")
        powers = [csp.fit_transform(band_passed(X, *band), y).var(axis=-1) for band in ours.bands]
    shares = np.stack([np.log(power / power.sum(axis=1, keepdims=True)) for power in powers], axis=1)
    best = mutual_info_classif(shares.reshape(len(y), -1), y, random_state=0).argmax() // 2
    assert ours.bands[best] == (20, 24)
    assert ours.diagnostics()[0].columns == ["20-24 Hz"]
    odds = [np.diff(pair) for pair in (ours.transform(X), shares[:, best])]
    assert abs(correlation(*odds)) > 0.99


def test_mdm_is_pyriemanns():
    from pyriemann import classification

    X, y = rhythm()
    covariances = Covariances().fit_transform(X, y)
    theirs = classification.MDM().fit(covariances[:40, 0], y[:40]).predict_proba(covariances[40:, 0])
    ours = MDM().fit(covariances[:40], y[:40]).predict_proba(covariances[40:])
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_the_filter_bank_gives_pyriemanns_tangent_vectors_of_each_band():
    X, y = rhythm()
    bands = [(8, 13), (18, 26)]
    theirs = np.hstack([pyriemann_tangents(band_passed(X, *band)) for band in bands])
    np.testing.assert_allclose(BankTangent(bands=bands, sfreq=SFREQ).fit_transform(X, y), theirs, atol=0.02)


def test_delayed_copies_are_moabbs_augmented_covariances():
    from moabb.pipelines.features import AugmentedDataset

    X, y = rhythm()
    theirs = pyriemann_tangents(AugmentedDataset(order=3, lag=2).fit_transform(X, y))
    ours = BankTangent(n_delays=3, delay=2 / SFREQ, sfreq=SFREQ)
    np.testing.assert_allclose(
        ours.fit_transform(X[..., :-2], y), theirs, atol=0.01
    )  # MOABB drops a lag more


def test_the_flicker_bands_surround_each_frequency_and_its_harmonic():
    X, y = flicker("rest")
    theirs = [pyriemann_tangents(band_passed(X, hz - 1, hz + 1)) for hz in (11, 13, 17, 22, 26, 34)]
    np.testing.assert_allclose(FlickerTangent(sfreq=SFREQ).fit_transform(X, y), np.hstack(theirs), atol=0.02)


def test_xdawn_has_pyriemanns_filters_and_covariances():
    from pyriemann.estimation import XdawnCovariances

    X, y = bump()
    X -= X.mean(axis=-1, keepdims=True)
    ours = Xdawn(n_filters=2, rate=None).fit(X, y)
    theirs = XdawnCovariances(nfilter=2, estimator="oas").fit(X, y)
    lengths = np.sum(ours.filters_ * theirs.Xd_.filters_, axis=1, keepdims=True)  # theirs are of length 1
    np.testing.assert_allclose(ours.filters_ / lengths, theirs.Xd_.filters_, atol=1e-3)
    theirs.Xd_.filters_, theirs.P_ = theirs.Xd_.filters_ * lengths, theirs.P_ * lengths
    np.testing.assert_allclose(ours.covariances(X), theirs.transform(X), atol=1e-3)


def test_lda_on_the_waveform_agrees_with_scikit_learn():
    X, y = bump()
    means = np.stack([X[..., start : start + 20].mean(axis=-1) for start in range(0, 400, 20)], axis=-1)
    waveform = Waveform(rate=10, sfreq=SFREQ).fit_transform(X, y)
    np.testing.assert_allclose(waveform, means, atol=1e-5)
    flat = waveform.reshape(len(y), -1)
    ours, theirs = (
        model.fit(flat[:90], y[:90]).decision_function(flat[90:])
        for model in (LDA(), LinearDiscriminantAnalysis("lsqr", "auto"))
    )
    assert correlation(ours, theirs) > 0.99


@pytest.mark.parametrize("n_bands", [1, 3])
def test_cca_sums_scikit_learns_correlations_with_chens_weights(n_bands):
    X, y = (part[:3] for part in flicker())
    expected, weights = np.zeros((3, 3)), np.arange(1, n_bands + 1) ** -1.25 + 0.25
    for band, trial, column in np.ndindex(n_bands, 3, 3):
        phases = 2 * np.pi * float(y[column]) * np.outer(TIMES, [1, 2])
        signal = band_passed(X[trial], 11 * (band + 1) - 2, 90).T
        cca = cross_decomposition.CCA(1, max_iter=5000, tol=1e-10)
        pair = cca.fit_transform(signal, np.c_[np.sin(phases), np.cos(phases)])
        expected[trial, column] += weights[band] * correlation(*pair) ** 2 / weights.sum()
    ours = CCA(n_bands=n_bands, n_harmonics=2, sfreq=SFREQ).fit_transform(X, y)[:, 0]
    np.testing.assert_allclose(ours, expected, atol=1e-3)


def test_trca_follows_nakanishis_equations():
    X, y = flicker()
    signals = band_passed(X, 9, 90)
    signals -= signals.mean(axis=-1, keepdims=True)
    filters, templates = [], []
    for name in np.unique(y):
        own = signals[:24][y[:24] == name]
        between = sum(a @ b.T for i, a in enumerate(own) for j, b in enumerate(own) if i != j)
        filters.append(linalg.eigh(between, sum(a @ a.T for a in own))[1][:, -1])
        templates.append(own.mean(axis=0))
    expected = np.array([[correlation(filters @ t, filters @ x) for t in templates] for x in signals[24:]])
    ours = TRCA(n_bands=1, sfreq=SFREQ).fit(X[:24], y[:24]).transform(X[24:])[:, 0]
    np.testing.assert_allclose(ours, expected * np.abs(expected), atol=1e-4)


@pytest.mark.parametrize("kind", [CCA, TRCA])
def test_rest_wins_where_no_frequency_is_present(kind):
    X, y = flicker("rest", amplitude=1)
    scores = kind(sfreq=SFREQ).fit(X[:28], y[:28]).transform(X[28:])[:, 0]
    answers = np.unique(y)[scores.argmax(axis=1)]
    assert np.mean(answers == y[28:]) > 0.9


def test_classes_that_are_no_frequencies_are_refused():
    X, y = rhythm()
    with pytest.raises(BcibenchError, match="named by their frequency"):
        CCA(sfreq=SFREQ).fit(X, y)
    with pytest.raises(BcibenchError, match="marker code"):
        CCA(sfreq=SFREQ).fit(X, np.where(y == "a", "33025", "33026"))


@pytest.mark.parametrize("n_features", [6, 80])
def test_ridge_is_scikit_learns_at_the_penalties_that_predict_best(n_features, monkeypatch):
    rng = np.random.default_rng(0)
    codes = np.arange(30) % 3
    X = rng.normal(size=(30, n_features)) + np.eye(3, n_features)[codes]
    monkeypatch.setattr(discriminants, "_EMPHASIS", 0)
    targets, fits, errors = np.eye(3)[codes] - 1 / 3, [], []
    for penalty in discriminants._PENALTIES:
        model = Ridge(penalty * X.var(axis=0).sum())
        others = ~np.eye(30, dtype=bool)
        left_out = [model.fit(X[kept], targets[kept]).predict(X[~kept])[0] for kept in others]
        errors.append(np.sum((left_out - targets) ** 2))
        fits.append(model.fit(X, targets).predict(X))
    coefficients, intercepts = discriminants.ridge(X, codes)
    expected = np.average(fits, axis=0, weights=np.array(errors) ** (-30 * discriminants._TRUST_PER_TRIAL))
    np.testing.assert_allclose(X @ coefficients + intercepts, expected, atol=1e-8)


def test_toeplitz_lda_nears_the_ideal_discriminant_of_stationary_noise():
    rng = np.random.default_rng(0)
    noise = np.kron([[1, 0.5], [0.5, 1]], linalg.toeplitz(0.5 ** np.arange(30)))
    response, codes = rng.normal(size=60), np.arange(600) % 2
    X = rng.multivariate_normal(np.zeros(60), noise, 600) + np.outer(codes, response)
    weights = np.diff(discriminants.toeplitz_lda(X.reshape(600, 2, 30), codes)[0])
    assert correlation(weights, np.linalg.solve(noise, response)) > 0.98


def test_the_transfer_rate_has_its_known_values():
    assert bits_per_choice(1, 4) == pytest.approx(2)
    assert bits_per_choice(0.9, 2) == pytest.approx(0.531, abs=1e-3)
    assert bits_per_choice(0.2, 4) == 0
    assert transfer_rate([1, 0.25], 4, seconds=1.5) == pytest.approx(30)


def test_a_riemannian_mean_that_has_not_converged_says_so():
    factors = np.random.default_rng(0).normal(size=(10, 4, 6))
    with pytest.warns(UserWarning, match="has not converged"):
        riemann.mean(factors @ factors.swapaxes(1, 2), tolerance=1e-30)
