import runpy

import numpy as np
import pytest
from scipy.signal import lfilter

from bcibench.core.errors import BcibenchError
from bcibench.dsp.diffusion import bessel_targets, connectivity_weights, diffusion_lms, uniform_weights
from bcibench.dsp.neighbours import neighbour_graph
from bcibench.features.daot import MOTOR_SENSORS
from tests.support import ROOT, experiment_of

GRAPH = neighbour_graph(MOTOR_SENSORS, 0.78)
TAPS = np.array([0.5, -0.3, 0.2])


def test_cz_has_its_six_neighbours():
    linked = {name for name, link in zip(MOTOR_SENSORS, GRAPH[5], strict=True) if link}
    assert linked == {"FC1", "FC2", "C3", "C4", "CP1", "CP2"}


def test_weights_are_shares_on_the_graph():
    influence = np.random.default_rng(0).random((11, 11))
    influence[:, 4] = 0
    by_influence = connectivity_weights(influence, GRAPH, 0.5)
    for weights in (by_influence, uniform_weights(GRAPH)):
        assert (weights >= 0).all()
        np.testing.assert_allclose(weights.sum(0), 1)
        assert not weights[~GRAPH & ~np.eye(11, dtype=bool)].any()
    assert by_influence[1, 5] / by_influence[2, 5] == pytest.approx(influence[1, 5] / influence[2, 5])
    np.testing.assert_allclose(by_influence[:, 4], uniform_weights(GRAPH)[:, 4])
    equal = connectivity_weights(np.ones((11, 11)), GRAPH, 1 / (GRAPH.sum(0) + 1))
    np.testing.assert_allclose(equal, uniform_weights(GRAPH))


def test_one_tap_halves_its_error():
    run = diffusion_lms(np.ones((1, 3)), np.ones(3), np.eye(1), 0.5, 1, normalized=False)
    assert run.mean_tap.tolist() == [[0.5, 0.75, 0.875]]
    assert run.output.tolist() == [[0, 0.5, 0.75]]


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("form", ["alone", "diffusion", "multitask"])
def test_equals_the_equations_node_by_node(form, normalized):
    rng = np.random.default_rng(0)
    x, d = rng.standard_normal((2, 2, 11, 30))
    shares = connectivity_weights(rng.random((11, 11)), GRAPH, 0)
    combination = shares if form == "diffusion" else np.eye(11)
    coupling = shares if form == "multitask" else None
    run = diffusion_lms(x, d, combination, 0.1, 3, normalized=normalized, coupling=coupling)

    w, padded = np.zeros((11, 3)), np.pad(x[1], [(0, 0), (2, 0)])
    for i in range(30):
        psi = w.copy()
        for k in range(11):
            u = padded[k, i : i + 3][::-1]
            assert run.output[1, k, i] == pytest.approx(u @ w[k])
            psi[k] += 0.1 / (0.003 + u @ u if normalized else 1) * (d[1, k, i] - u @ w[k]) * u
            if coupling is not None:
                psi[k] += 0.1 * coupling[:, k] @ (w - w[k])
        w = combination.T @ psi
    np.testing.assert_allclose(run.taps[1], w)


def test_nodes_find_a_shared_filter_and_cooperation_averages_noise():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((10, 11, 3000))
    d = lfilter(TAPS, 1, x)

    def error(target, combination):
        return diffusion_lms(x, target, combination, 0.05, 3, normalized=False).taps - TAPS

    assert abs(error(d, uniform_weights(GRAPH))).max() < 1e-8
    noisy = d + 0.1 * rng.standard_normal(d.shape)
    assert (error(noisy, uniform_weights(GRAPH)) ** 2).mean() < (error(noisy, np.eye(11)) ** 2).mean() / 2


@pytest.mark.parametrize("n_taps", [1, 7])
def test_chunks_equal_one_shot(n_taps):
    x, d = np.random.default_rng(0).standard_normal((2, 11, 50))
    settings = (uniform_weights(GRAPH), 0.1, n_taps)
    run, outputs = None, []
    for chunk in np.split(np.arange(50), [2, 3, 30]):
        run = diffusion_lms(x[:, chunk], d[:, chunk], *settings, resume=run)
        outputs.append(run.output)
    np.testing.assert_allclose(np.hstack(outputs), diffusion_lms(x, d, *settings).output)


def test_divergence_names_the_step():
    x = np.random.default_rng(0).standard_normal((2, 500))
    with pytest.raises(BcibenchError, match="step_size=5"):
        diffusion_lms(x, x, np.eye(2), 5, 7, normalized=False)


def test_bessel_targets():
    np.testing.assert_allclose(bessel_targets(4, 188, 0.5)[0, :2], [0.242268, 0.440051], atol=1e-6)
    orthogonal = bessel_targets(4, 188, 0.5, orthogonalize=True)
    np.testing.assert_allclose(orthogonal @ orthogonal.T, np.eye(4), atol=1e-12)


def test_combining_first_follows_its_equations_and_is_one_combination_behind():
    signal, target = np.random.default_rng(0).normal(size=(2, 11, 40))
    weights, taps = uniform_weights(GRAPH), np.zeros(11)
    for x, d in zip(signal.T, target.T, strict=True):
        combined = np.array([weights[:, k] @ taps for k in range(11)])
        taps = combined + 0.1 * (d - combined * x) * x
    cta, atc = (
        diffusion_lms(signal, target, weights, 0.1, 1, normalized=False, strategy=s) for s in ("cta", "atc")
    )
    np.testing.assert_allclose(cta.taps[:, 0], taps)
    np.testing.assert_allclose(weights.T @ cta.taps, atc.taps)
    np.testing.assert_allclose(cta.output, atc.output)


def test_the_strategy_reaches_the_taps_that_daot_keeps():
    X = np.random.default_rng(0).normal(size=(2, 11, 250))
    features = (
        experiment_of("feature=daot", f"feature.strategy={s}").method.pipeline.feature for s in ("atc", "cta")
    )
    atc, cta = (f.set_params(sfreq=250, channels=list(MOTOR_SENSORS)) for f in features)
    assert atc.extraction_key() != cta.extraction_key()
    assert not np.allclose(atc.extract(X), cta.extract(X))


def test_in_the_crowd_example_everyone_arrives_and_stays_within_the_walls(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["crowd.py", str(tmp_path / "paths.png")])
    crowd = runpy.run_path(str(ROOT / "examples" / "crowd.py"), run_name="__main__")
    assert "40 of 40 people arrived" in capsys.readouterr().out
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")
    for paths in crowd["paths"], crowd["walk"](seed=1), crowd["walk"](seed=2):
        assert (np.abs(paths[..., 1]) < crowd["half_width"](paths[..., 0])).all()
        assert (np.linalg.norm(paths[-1] - crowd["TARGET"], axis=1) <= 2).all()
