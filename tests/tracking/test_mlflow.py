import shutil
import socket
import sqlite3
from contextlib import closing

import pytest

from bcibench.tracking import mlflow_store
from bcibench.tracking.entries import Entry
from bcibench.tracking.mlflow_log import MlflowLog
from tests.support import SMALL


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("é #1 50% [x]")
    mlflow_store.open_client(folder).search_experiments()
    assert {file.name for file in folder.iterdir()} <= {"mlflow.db", ".mlflow.lock"}
    return folder / "mlflow.db"


@pytest.fixture
def client(cli, empty_store):
    cli.output_dir.mkdir()
    shutil.copy(empty_store, cli.output_dir)
    return mlflow_store.open_client(cli.output_dir)


def runs_in(client):
    return client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])


def test_a_run_is_logged_whole(cli, client, shared_cache):
    result = cli.run("model=hypercsp_svm", *SMALL, shared_cache, "figures=all", mlflow=True)
    (run,) = runs_in(client)
    assert (run.info.status, run.info.run_name) == ("FINISHED", "hyper hypercsp_svm intra_subject")
    assert run.data.metrics.items() >= result.summary["metrics"].items()
    assert run.data.metrics["subject/2/accuracy"] == result.summary["subjects"]["2"]["accuracy"]
    assert (run.data.params["model.C"], run.data.tags["simulated"]) == ("1.0", "true")
    artifacts = {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
    assert artifacts == {file.name for file in result.folder.iterdir()}


def test_a_run_that_fails_is_marked(cli, client):
    assert cli("run", *SMALL, "preprocessing.band=[8,200]", mlflow=True).code == 1
    (run,) = runs_in(client)
    assert run.info.status == "FAILED"
    assert "Nyquist" in run.data.tags["error"]


def test_awkward_keys_long_values_and_many_params(cli, client):
    params = {"dataset": {"events": {"T1": "left(hand)"}, "a+b[0]": 1, "long": list(range(2000))}}
    MlflowLog(cli.output_dir).log(Entry("x", "run", params=params | {f"p{i}": i for i in range(150)}))
    (run,) = runs_in(client)
    assert len(run.data.params) == 153
    assert "left(hand)" in run.data.params["dataset.events"]
    assert len(run.data.params["dataset.long"]) == 6000


def test_sync_rebuilds_a_sweep_once(cli, client, shared_cache):
    cli("run", "-m", "model=lda,knn", *SMALL, shared_cache)
    assert "Logged 2 runs" in cli("sync").out
    assert "Logged 0 runs" in cli("sync").out
    runs = runs_in(client)
    assert [run.info.status for run in runs] == ["FINISHED"] * 3
    assert sum("mlflow.parentRunId" in run.data.tags for run in runs) == 2


def test_a_locked_store_costs_a_warning_and_sync_catches_up(cli, client, shared_cache, monkeypatch):
    monkeypatch.setattr(mlflow_store, "_LOCK_SECONDS", 0.1)
    with closing(sqlite3.connect(cli.output_dir / "mlflow.db")) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        printed = cli("run", *SMALL, shared_cache, "figures=minimal", mlflow=True)
    assert (printed.code, len(cli.results())) == (0, 1)
    assert "bcibench sync" in printed.err
    assert "Logged 1 run;" in cli("sync").out


def test_a_server_that_is_down_loses_nothing(cli, shared_cache, monkeypatch):
    with socket.socket() as reserved:  # bound but not listening, so connections are refused
        reserved.bind(("127.0.0.1", 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{reserved.getsockname()[1]}")
        printed = cli("run", *SMALL, shared_cache, "figures=minimal", mlflow=True)
        assert "Could not log" in cli.error("sync")
    assert (printed.code, len(cli.results())) == (0, 1)
    assert "bcibench sync" in printed.err


def test_a_file_store_is_refused_before_training(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "./mlruns")
    assert "MLFLOW_TRACKING_URI" in cli("run", *SMALL, mlflow=True).err
    assert not (cli.output_dir / "cache").exists()


def test_ui_needs_a_store_and_stays_on_loopback(cli, empty_store, monkeypatch):
    assert "no MLflow store" in cli.error("ui")
    cli.output_dir.mkdir()
    shutil.copy(empty_store, cli.output_dir)
    commands = []
    monkeypatch.setattr("os.execv", lambda _, command: commands.append(command) or 0)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "not free" in cli.error("ui", f"port={port}")
    assert cli("ui", f"port={port}").code == 0
    assert commands[0][commands[0].index("--host") + 1] == "127.0.0.1"
