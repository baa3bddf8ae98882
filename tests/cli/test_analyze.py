import pandas as pd
import pytest

from bcibench.tracking.mlflow_store import open_client
from tests.support import SMALL, composer, config_of

FEW = "preprocessing.channels=[Fp1,Fz,FC1,C3,Cz,C4,CP2]"
QUICK = {
    "signals": ["analysis.max_people=0"],
    "sensors": ["analysis.counts=[2]", "dataset.n_subjects=1"],
    "following": ["analysis.radius=null"],
}
OWN_ANALYSIS = """
from dataclasses import dataclass
from bcibench.analysis.base import Analysis, Findings

@dataclass(frozen=True, kw_only=True)
class Counts(Analysis):
    by: str

    def run(self, inputs):
        table = inputs.store().table.value_counts(self.by).reset_index()
        return Findings(table, tables={"counts": table})
"""


@pytest.mark.parametrize("name", composer().choices("analysis"))
def test_each_writes_its_folder(name, cli, shared_cache):
    result = cli.analyze(f"analysis={name}", *SMALL, FEW, *QUICK.get(name, ()), shared_cache)
    assert result.folder == cli.output_dir / "analyses" / f"{name}-hyper"
    assert (result.summary["format_version"], result.summary["simulated"]) == (1, True)
    assert result.summary["metrics"]
    assert result.config["analysis"]["name"] == name
    for pattern, is_sound in (
        ("*.png", lambda file: file.read_bytes().startswith(b"\x89PNG")),
        ("*.csv", lambda file: len(pd.read_csv(file))),
    ):
        files = list(result.folder.glob(pattern))
        assert files
        assert all(map(is_sound, files))


def test_it_is_logged_once_and_repeats_from_its_config_with_two_workers(cli, shared_cache):
    first = cli.analyze("analysis=covariate_shift", *SMALL, FEW, shared_cache, mlflow=True)
    again = cli.analyze(first.folder / "config.yaml", "n_jobs=2")
    assert again.folder.name == "covariate_shift-hyper-2"
    assert again.summary["metrics"] == first.summary["metrics"]
    client = open_client(cli.output_dir)
    experiments = [client.get_experiment_by_name("bcibench").experiment_id]
    (run,) = client.search_runs(experiments)
    assert run.data.metrics["within/shift"] == first.summary["metrics"]["within/shift"]
    assert run.data.params["analysis.estimator"] == "gaussian"
    assert "covariate_shift.png" in [file.path for file in client.list_artifacts(run.info.run_id)]
    (damaged := cli.output_dir / "analyses" / "damaged").mkdir()
    (damaged / "summary.json").write_text('{"format_version": 1}')
    assert "damaged lacks a file, or holds a damaged one" in cli("sync").err
    assert len(client.search_runs(experiments)) == 2


def test_a_new_analysis_takes_a_module_and_a_yaml_file(cli, tmp_path, shared_cache):
    (tmp_path / "analysis").mkdir()
    (tmp_path / "own_counts.py").write_text(OWN_ANALYSIS)
    (tmp_path / "analysis" / "counts.yaml").write_text(
        "name: counts\n_target_: own_counts.Counts\nby: label\n"
    )
    result = cli.analyze("--config-dir", tmp_path, "analysis=counts", *SMALL, FEW, shared_cache)
    assert pd.read_csv(result.folder / "counts.csv")["count"].tolist() == [24, 24]


def test_an_analysis_brings_its_choices_and_typed_ones_win():
    def chosen(*overrides):
        config = config_of(*overrides)
        return config["feature"]["name"], config["preprocessing"]["name"]

    assert chosen("analysis=sensors") == chosen("+analysis=sensors") == ("asps", "relax_task")
    assert chosen("analysis=following") == ("csp", "following")
    assert chosen("analysis=following", "preprocessing=broadband") == ("csp", "broadband")
    assert chosen("analysis=covariate_shift", "model=asps_lvq") == ("asps", "relax_task")
    assert "analysis" not in config_of("analysis=null")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run analysis=sensors", "Use `bcibench analyze"),
        ("analyze", "Choices: covariate_shift, following, learning, learning_curve"),
        ("analyze sensors", "Write analysis=sensors"),
        ("analyze analysis=sensor", "Did you mean 'sensors'"),
        ("analyze analysis=sensors analysis.count=3", "Did you mean 'analysis.counts'"),
        ("analyze analysis=sensors analysis.counts=1,2", "write a list in brackets"),
        ("analyze analysis=sensors feature.n_sensors=3", "feature.n_sensors=null"),
        ("analyze analysis=sensors tune=grid", "tune=none"),
        ("analyze analysis=following dataset=motor", "needs two heads"),
        ("analyze analysis=following analysis.leader=2", "at most 1"),
        ("analyze analysis=following preprocessing=broadband", "preprocessing.causal=true"),
        ("analyze analysis=learning analysis.performance_path=absent.csv", "Cannot read"),
        ("analyze analysis=learning analysis.unit=lap", "one of: auto, session, run, trials"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(words, message, cli):
    assert message in cli.error(*words.split())
    assert not cli.output_dir.exists()
