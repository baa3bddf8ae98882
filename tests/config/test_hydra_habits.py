"""What users bring along from other Hydra projects works, or is answered with what to use instead."""

from pathlib import Path

import pytest

from bcibench.config.compose import Composer
from bcibench.core.errors import BcibenchError, BcibenchWarning
from tests.support import SMALL, composer, config_of, experiment_of


def own(tmp_path, text, defaults="config, _self_"):
    (tmp_path / "mine.yaml").write_text(f"defaults: [{defaults}]\n{text}\n")
    return Composer(None, "mine.yaml", tmp_path)


def test_multirun_mode_in_a_file_makes_a_sweep(cli, tmp_path):
    own(tmp_path, "hydra: {mode: MULTIRUN}")
    assert cli("run", tmp_path / "mine.yaml", "seed=1,2", "--cfg", "job").out.count("--- # seed=") == 2


def test_callbacks_are_said_to_have_no_effect(tmp_path):
    with pytest.warns(BcibenchWarning, match="hydra.callbacks has no effect"):
        own(tmp_path, "hydra: {callbacks: {log: {_target_: some.Callback}}}").jobs([])


def test_the_working_folder_can_be_interpolated(tmp_path):
    (job,) = own(tmp_path, "data_dir: ${hydra:runtime.cwd}/data").jobs([])
    assert job.config["data_dir"] == f"{Path.cwd()}/data"
    with pytest.raises(BcibenchError, match=r"use \$\{output_dir\}"):
        config_of("data_dir=${hydra:runtime.output_dir}")


@pytest.mark.parametrize(
    ("group", "choice", "advice"), [("launcher", "joblib", "n_jobs"), ("sweeper", "optuna", "tune=optuna")]
)
def test_a_replaced_plugin_points_to_its_replacement(tmp_path, group, choice, advice):
    with pytest.raises(BcibenchError, match=advice):
        composer().jobs([f"hydra/{group}={choice}"])
    with pytest.raises(BcibenchError, match=advice):
        own(tmp_path, "", f"config, _self_, {{override hydra/{group}: {choice}}}").jobs([])


def test_a_key_that_needs_a_plus_is_told_so():
    with pytest.raises(BcibenchError, match=r"write \+model.random_state="):
        config_of("model=chance", "model.random_state=1")
    with pytest.raises(BcibenchError, match=r"write \+tags.b="):
        config_of("tags={a:1}", "tags.b=2")


def test_tags_and_paths_stay_as_typed(tmp_path):
    typed = "tags={v:1.10,id:007,n:3,note:'is 1.10, or so'}", "decoder_path=a, b", "output_dir=c,d"
    (job,) = composer().jobs(typed, sweep=True)
    assert job.config["tags"] == {"v": "1.10", "id": "007", "n": 3, "note": "is 1.10, or so"}
    assert (job.config["decoder_path"], job.config["output_dir"]) == ("a, b", "c,d")
    assert own(tmp_path, "tags: {v: 1.10}").jobs([])[0].config["tags"] == {"v": "1.10"}


def test_a_range_with_whole_ends_holds_real_numbers_where_the_setting_does():
    space = "tune.space={feature.shrinkage:{low:0,high:1},model.C:{low:1,high:9},feature.n_components:{low:2,high:6}}"
    search = experiment_of("model=csp_svm", "tune=optuna", "tune.n_trials=5", space, *SMALL).method.search
    tried = [settings for settings, _ in search.explore(lambda candidates: [0.0] * len(candidates))]
    assert all(0 < own["feature.shrinkage"] < 1 and own["model.C"] % 1 for own in tried)
    assert all(type(own["feature.n_components"]) is int for own in tried)
