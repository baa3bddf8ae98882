import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline, make_union

from bcibench.features import CSP, Chain, Join, LogVariance
from tests.support import SMALL


def test_chains_and_joins_equal_scikit_learns():
    X, y = np.random.default_rng(0).normal(size=(30, 6, 80)), np.arange(30) % 2
    ours = Chain({"both": Join({"csp": CSP(), "power": LogVariance()}), "pca": PCA(3)})
    ours.set_params(both__csp__n_components=2)
    theirs = make_pipeline(make_union(CSP(2), LogVariance()), PCA(3))
    assert np.allclose(
        ours.fit(X[:20], y[:20]).transform(X[20:]), theirs.fit(X[:20], y[:20]).transform(X[20:])
    )


def test_a_step_is_replaced_by_its_name():
    X, y = np.random.default_rng(0).normal(size=(30, 6, 80)), np.arange(30) % 2
    steps = {"power": LogVariance(), "pca": PCA(3)}
    assert Chain(steps).set_params(pca=PCA(2)).fit_transform(X, y).shape == (30, 2)
    assert steps["pca"].n_components == 3


@pytest.fixture
def configs(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    covariances, mdm = (
        "_target_: pyriemann.estimation.Covariances, estimator: oas",
        "_target_: pyriemann.classification.MDM",
    )
    files = {
        "feature/cov": f"{{{covariances}}}",
        "model/theirs": f"{{{mdm}}}",
        "model/both": f"{{_target_: sklearn.pipeline.make_pipeline, _args_: [{{{covariances}}}, {{{mdm}}}]}}",
        "feature/chain": "_target_: bcibench.features.Chain\nsteps:\n  csp: {_target_: bcibench.features.CSP}\n"
        "  best: {_target_: sklearn.feature_selection.SelectKBest, k: 2}",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.yaml").write_text(text)
    return "--config-dir", tmp_path, "dataset=motor", *SMALL, "preprocessing.channels=[C3,Cz,C4,Pz]"


def test_pyriemann_works_from_yaml_in_one_piece_or_two(cli, configs):
    parted, whole = cli.run(*configs, "feature=cov", "model=theirs"), cli.run(*configs, "model=both")
    assert np.allclose(parted.predictions["score_left"], whole.predictions["score_left"])


def test_a_step_is_tuned_and_saved(cli, configs, tmp_path):
    space = "tune.space={feature.steps.best.k:[1,3]}"
    result = cli.run(*configs, "feature=chain", "tune=grid", space)
    assert {fold["chosen"]["feature.steps.best.k"] for fold in result.folds} == {1, 3}
    assert "Did you mean" in cli.error("run", *configs, "feature=chain", "feature.steps.bset.k=1")
    assert cli("train", *configs, "feature=chain", f"decoder_path={tmp_path / 'saved'}").code == 0
