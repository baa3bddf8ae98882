import json
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import yaml

from bcibench.tracking.mlflow_store import open_client
from tests.support import BCIBENCH, ROOT, SMALL


def test_the_result_folder_and_the_table(cli):
    printed = cli("run", "dataset=hyper", "model=hypercsp_svm", *SMALL)
    (result,) = cli.results()
    assert {file.name for file in result.folder.iterdir()} == {
        *("config.yaml", "summary.json", "predictions.parquet", "scores.csv", "folds.json"),
        *("confusion_matrix.png", "confusion_matrix.csv", "subjects.png", "hypercsp_patterns.png"),
        *("patterns.json", "class_patterns.png", "markers.csv"),
    }
    summary, predictions = json.loads((result.folder / "summary.json").read_text()), result.predictions
    expected = {
        "format_version": 1,
        "dataset": "hyper",
        "feature": "hypercsp",
        "model": "svm",
        "simulated": True,
    }
    expected |= {
        "n_subjects": 2,
        "n_trials": 48,
        "classes": ["left", "right"],
        "leaks": [],
        "target_access": "labelled",
    }
    assert summary.items() >= expected.items()
    assert {"subject", "session", "run", "trial", "fold", "score_left", "score_right"} <= set(predictions)
    assert summary["metrics"]["accuracy"] == pytest.approx(
        (predictions["label"] == predictions["prediction"]).mean()
    )
    assert len(pd.read_csv(result.folder / "scores.csv")) == 6
    for text in "simulated", "chance bound", "95% interval", "true \\ predicted", str(result.folder):
        assert text in printed.out
    assert "hyper_ntu" in printed.err
    assert "\x1b" not in printed.out + printed.err


def test_pairwise_names_the_source_and_draws_the_matrix(cli, shared_cache):
    result = cli.run(
        "dataset=motor", "evaluation=pairwise", "feature=logvar", "figures=all", *SMALL, shared_cache
    )
    assert (result.predictions["source_subject"] != result.predictions["subject"]).all()
    assert result.summary["target_access"] == "none"
    assert (result.folder / "pairwise.png").exists()


def test_published_hypercsp_gives_a_row_per_head_in_one_fold(cli, shared_cache):
    result = cli.run("model=hypercsp_svm", "feature.mode=released", *SMALL, shared_cache)
    assert result.predictions["head"].tolist() == [0, 1] * 48
    assert result.predictions.groupby(["subject", "trial"])["fold"].nunique().max() == 1
    assert result.summary["n_trials"] == 48


def test_a_run_repeats_from_its_config_with_any_number_of_workers(cli):
    first = cli.run("model=csp_svm", "evaluation.split=shuffled", "seed=3", *SMALL)
    for source in [first.folder / "config.yaml"], ["--config-dir", first.folder, "--config-name", "config"]:
        again = cli.run(*source, "rerun=true", "n_jobs=2", "cache.max_gb=0")
        assert again.folder != first.folder
        pd.testing.assert_frame_equal(again.predictions, first.predictions, check_exact=True)
    assert not cli.run(first.folder / "config.yaml", "seed=4").predictions.equals(first.predictions)


def test_users_own_estimators_by_target(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own_power.py").write_text(
        "from sklearn.base import BaseEstimator\n"
        "class Power(BaseEstimator):\n"
        "    def __init__(self, sfreq=None): self.sfreq = sfreq\n"
        "    def fit(self, X, y): return self\n"
        "    def transform(self, X): return X[..., : int(self.sfreq)].var(-1)\n"
    )
    for group, target in ("feature", "own_power.Power"), ("model", "sklearn.linear_model.RidgeClassifier"):
        (tmp_path / group).mkdir()
        (tmp_path / group / "mine.yaml").write_text(f"_target_: {target}\n")
    summary = cli.run("--config-dir", tmp_path, "feature=mine", "model=mine", *SMALL).summary
    assert (summary["feature"], summary["model"], summary["n_trials"]) == ("mine", "mine", 48)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("model=csp_svn", "Did you mean 'csp_svm'"),
        ("modle=svm", "Did you mean 'model'"),
        ("feature.n_component=2", "Did you mean 'feature.n_components'"),
        ("n_components=2", "Did you mean 'feature.n_components'"),
        ("feature.n_components=many", "must be a whole number"),
        ("feature.mode=paper", "sound, published"),
        ("dataset hyper", "key=value"),
        ("seed=1,2", "add -m"),
        ("dataset=physionet_mi dataset.path=/no/such/place", "'/no/such/place' does not exist"),
        ("dataset.subjects=[9]", "the subjects are: 1, 2"),
        ("dataset.subjects=[1] evaluation=inter_subject", "at least two subjects"),
        ("dataset=motor model=hypercsp_svm", "two or more heads"),
        ("dataset.heads=[0] feature=hypercsp", "two or more heads"),
        ("dataset.heads=[2]", "at most 1"),
        ("preprocessing.band=[8,200]", "Nyquist frequency, 125 Hz"),
        ("preprocessing.band=[30,8]", "must be the lower"),
        ("preprocessing.epoch=[500,3000]", "preprocessing.epoch"),
        ("preprocessing.channels=[C3,Cx]", "no channel 'Cx'"),
        ("evaluation.split=rows", "allow_leak=true"),
        ("feature=csp model=eegnet", "Use feature=time"),
        ("--multi-run", "Unrecognized"),
        ("--dataset motor", "write dataset=VALUE"),
        ("dataset=.", "dataset=files dataset.path="),
        ("dataset.subjects=1-2", "as a list"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_run(cli, arguments, message):
    small = () if "physionet" in arguments else SMALL
    assert message in cli.error("run", *small, *arguments.split())
    assert not cli.results()


def test_cfg_prints_the_config_without_running(cli):
    config = yaml.safe_load(cli("run", "--cfg", "job", "model=csp_svm").out)
    assert (config["feature"]["n_components"], config["model"]["name"]) == (4, "svm")
    assert not cli.output_dir.exists()


def test_list(cli):
    assert "hypercsp_svm" in cli("list", "model").out
    assert "Did you mean 'model'" in cli.error("list", "models")


def imported_by(arguments, **options):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr[-2000:]
    names = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    # Python does not list a package that importlib loads, but it lists that package's own imports.
    return names | {name.partition(".")[0] for name in names}, done.stdout


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_imports_no_scientific_library(arguments):
    modules, printed = imported_by([*BCIBENCH[1:], *arguments])
    assert "bcibench.cli.main" in modules
    assert not modules & {"numpy", "scipy", "pandas", "sklearn", "mne", "mlflow", "torch", "hydra"}
    assert "usage: bcibench" in printed


def test_the_wheel_runs_the_headline_in_an_empty_folder_without_torch(tmp_path, monkeypatch):
    source, site, empty = (tmp_path / name for name in ("source", "site", "empty"))
    for name in "bcibench", "conf":
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)
        shipped = {name.removeprefix("bcibench/") for name in wheel.namelist()}
    written = [file for name in ("bcibench", "conf") for file in (source / name).rglob("*") if file.is_file()]
    assert {file.relative_to(source).as_posix().removeprefix("bcibench/") for file in written} <= shipped
    empty.mkdir()
    monkeypatch.setenv("PYTHONPATH", str(site))
    script = "import bcibench.conf as c; print(c.__file__); import bcibench.__main__"
    modules, printed = imported_by(
        ["-c", script, "run", "dataset=hyper", "model=hypercsp_svm", *SMALL], cwd=empty
    )
    assert printed.startswith(str(site))
    assert "sklearn" in modules
    assert not modules & {"torch", "pyriemann"}
    assert len(open_client(empty / "outputs").search_runs(["1"])) == 1
    assert [path.name for path in empty.iterdir()] == ["outputs"]
