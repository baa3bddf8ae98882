import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

import bcibench
from bcibench.datasets.simulated import Simulated
from bcibench.decoders.training import fit_decoder
from bcibench.results.settings import as_typed
from tests.support import SMALL, experiment_of, is_at_chance, outcome_of, summary_of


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


CLEAN = ("dataset=motor", "dataset.private_amplitude=0", "dataset.erd=0.6", *SMALL)


@pytest.mark.parametrize(
    ("key", "useless", "useful"),
    [
        ("band", [35, 45], [8, 13]),
        ("epoch", [-1.5, -0.5], [0.5, 3]),
        ("channels", ["Fp1", "Fp2"], ["C3", "C4"]),
    ],
)
def test_a_tuned_preprocessing_finds_what_works_and_equals_typing_it(key, useless, useful, shared_cache):
    words = *CLEAN, "feature=logvar", "preprocessing.reference=null", shared_cache
    space = f"tune.space={{preprocessing.{key}:[{as_typed(useless)},{as_typed(useful)}]}}"
    tuned, _ = outcome_of(experiment_of(*words, "tune=grid", space))
    typed, _ = outcome_of(experiment_of(*words, f"preprocessing.{key}={as_typed(useful)}"))
    assert [record["chosen"] for record in tuned.records] == [{f"preprocessing.{key}": useful}] * 6
    pd.testing.assert_frame_equal(tuned.predictions, typed.predictions)


def test_candidates_are_compared_on_the_trials_that_all_have_and_are_preprocessed_once(tmp_path, monkeypatch):
    reads, read = [], Simulated.read
    monkeypatch.setattr(Simulated, "read", lambda *given: reads.append(1) or read(*given))
    words = *CLEAN, "feature=logvar", f"cache.dir={tmp_path}"
    tuned, _ = outcome_of(
        experiment_of(*words, "tune=grid", "tune.space={preprocessing.epoch:[[-3.5,-3],[0.5,3]]}")
    )
    assert len(reads) == 6 * 3  # each recording: for both candidates, and for the span of both
    assert len(tuned.predictions) == 6 * 7  # the first cue of each comes too early for the first candidate
    assert (tuned.predictions["label"] == tuned.predictions["prediction"]).mean() > 0.8


def test_a_decoder_keeps_the_preprocessing_that_was_chosen(shared_cache):
    space = "tune.space={preprocessing.band:[[35,45],[8,13]],preprocessing.epoch:[[-1.5,-0.5],[1,3]]}"
    decoder = fit_decoder(experiment_of(*CLEAN, "tune=grid", space, shared_cache))
    assert (decoder.preprocessing.band, decoder.preprocessing.epoch, decoder.n_times) == (
        [8, 13],
        [1, 3],
        500,
    )


def test_tuning_the_band_on_noise_stays_at_chance(shared_cache):
    space = "tune.space={preprocessing.band:[[4,8],[8,13],[13,20],[20,30]]}"
    summary = summary_of(
        "dataset=noise", "dataset.n_subjects=3", "dataset.n_runs=3", "tune=grid", space, shared_cache
    )
    assert is_at_chance(summary)
    assert not summary["above_chance"]


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ("preprocessing.reject:[50,99]", "must be one of"),
        ("preprocessing.band:[[30,8]]", "must be the lower"),
    ],
)
def test_a_preprocessing_that_cannot_be_tuned_is_refused_before_loading(space, message):
    with pytest.raises(bcibench.BcibenchError, match=message):
        experiment_of("tune=grid", f"tune.space={{{space}}}")
