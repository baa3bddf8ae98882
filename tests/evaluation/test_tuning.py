import pytest
from sklearn.dummy import DummyClassifier

import bcibench
from tests.support import SMALL, is_at_chance, summary_of


def test_the_search_picks_what_works_and_records_it_per_fold(cli, shared_cache):
    space = "tune.space={feature.single_head:[true,false]}"
    result = cli.run(
        "model=hypercsp_lda", "dataset.problem=B", "dataset.n_subjects=1", "tune=grid", space, shared_cache
    )
    assert [fold["chosen"] for fold in result.folds] == [{"feature.single_head": False}] * 6
    assert "feature.single_head" in (result.folder / "scores.csv").read_text()


def test_the_default_space_leaves_out_what_was_typed(cli, shared_cache):
    result = cli.run(*SMALL, "model=csp_svm", "tune=grid", "feature.n_components=2", shared_cache)
    assert list(result.config["tune"]["space"]) == list(result.folds[0]["chosen"]) == ["model.C"]


def test_optuna_samples_a_range(cli, shared_cache):
    space = "tune.space={model.C:{low:0.01,high:10.0,log:true}}"
    result = cli.run(*SMALL, "model=csp_svm", "tune=optuna", "tune.n_trials=3", space, shared_cache)
    assert all(0.01 <= fold["chosen"]["model.C"] <= 10 for fold in result.folds)


def test_a_tuned_run_is_at_chance_on_noise(shared_cache):
    assert is_at_chance(summary_of("dataset=noise", "dataset.n_subjects=2", "tune=grid", shared_cache))


def test_the_oracle_is_named_apart_and_tagged(cli, shared_cache):
    guessers = [
        "model=chance",
        "model.strategy=stratified",
        "feature=logvar",
        "dataset=noise",
        "dataset.n_subjects=2",
    ]
    search = ["tune=grid", f"tune.space={{model.random_state:{list(range(20))}}}", shared_cache]
    assert "allow_leak=true" in cli.error("run", *guessers, *search, "tune.oracle=true")
    summary = cli.run(*guessers, *search, "tune.oracle=true", "allow_leak=true").summary
    assert summary["leaks"]
    assert is_at_chance(summary)
    assert summary["other_metrics"]["oracle_test_accuracy"] > 0.65


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ("{model.c:[1]}", "Did you mean 'model.C'"),
        ("{model.C:1}", "must be a list"),
        ("{model.C:[1,-1]}", "model.C is -1"),
        ("{feature.mode:[sound,published]}", "sweep it with -m"),
    ],
)
def test_a_bad_space_is_refused(cli, space, message):
    assert message in cli.error("run", "model=hypercsp_svm", "tune=grid", f"tune.space={space}")


class Scribbler(DummyClassifier):
    """Overwrites what it is given, and fails if another has done so."""

    def fit(self, X, y):
        assert X.any()
        X[:] = 0
        return super().fit(X, y)


def test_a_candidate_that_writes_to_its_input_harms_no_other(tmp_path):
    words = (
        "tune=grid",
        "tune.space={model.strategy:[prior,uniform]}",
        "feature=logvar",
        "mlflow.enabled=false",
    )
    result = bcibench.run(*SMALL, *words, "figures=minimal", model=Scribbler(), output_dir=tmp_path, n_jobs=1)
    assert all("chosen" in record for record in result.folds)
