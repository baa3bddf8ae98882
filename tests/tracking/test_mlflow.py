import json
import shutil
import socket
import sqlite3
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

import bcibench
from bcibench.results.verdict import short_verdict, verdict_sentences
from bcibench.tracking import mlflow_store
from bcibench.tracking.descriptions import plain
from bcibench.tracking.entries import Entry
from bcibench.tracking.mlflow_log import MlflowLog
from tests.support import SMALL


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("é #1 50% [x]")
    mlflow_store.open_client(folder).search_experiments()
    assert {file.name for file in folder.iterdir()} <= {"mlflow.db", ".mlflow.lock", "mlartifacts"}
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
    assert (run.info.status, run.info.run_name) == ("FINISHED", "hypercsp_svm hyper intra_subject")
    assert run.data.metrics.items() >= result.summary["metrics"].items()
    assert run.data.metrics["subject/2/accuracy"] == result.summary["subjects"]["2"]["accuracy"]
    assert (run.data.params["model.C"], run.data.tags["simulated"]) == ("1.0", "true")
    assert (run.data.tags["method"], run.data.tags["verdict"]) == (
        "hypercsp_svm",
        short_verdict(result.summary),
    )
    assert [given.dataset.name for given in run.inputs.dataset_inputs] == ["hyper"]
    for part in verdict_sentences(result.summary)[0], "| mean | 48 |", "bcibench run model=hypercsp_svm":
        assert part in run.data.tags["mlflow.note.content"]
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


def test_ui_needs_a_store_and_a_free_port(cli, empty_store):
    assert "no MLflow store" in cli.error("ui")
    cli.output_dir.mkdir()
    shutil.copy(empty_store, cli.output_dir)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "not free" in cli.error("ui", f"port={taken.getsockname()[1]}")


def test_a_sweep_has_its_ranking_and_plot_and_resumes_with_its_words_in_another_order(
    cli, client, shared_cache
):
    words = ["model=svm", "model.C=0.001,1", "preprocessing.band=[8,30],[8,200]", "tags={lab:north}"]
    for order in words, words[::-1]:
        printed = cli("run", "-m", *order, *SMALL, shared_cache, mlflow=True)
        assert (printed.code, "Could not log" in printed.err) == (1, False)
    (parent,) = [run for run in runs_in(client) if run.data.tags.get("kind") == "sweep"]
    children = sorted((run for run in runs_in(client) if "score" in run.data.metrics), key=score_of)
    assert {run.info.run_name.split()[0] for run in children} == {"C=0.001", "C=1"}
    assert {run.data.tags["lab"] for run in (parent, *children)} == {"north"}
    assert parent.data.metrics == {"best_score_optimistic": children[-1].data.metrics["accuracy"]}
    assert f"| 1 | {children[-1].info.run_name.split()[0]} " in parent.data.tags["mlflow.note.content"]
    assert [file.path for file in client.list_artifacts(parent.info.run_id)] == ["score_against_settings.png"]


def score_of(run):
    return run.data.metrics["score"]


def test_a_moved_folder_keeps_its_artifacts_and_what_people_added(cli, client, shared_cache):
    result = cli.run(*SMALL, shared_cache, mlflow=True)
    run_id = runs_in(client)[0].info.run_id
    for key, value in {"mlflow.note.content": "mine", "mlflow.runName": "renamed", "checked": "yes"}.items():
        client.set_tag(run_id, key, value)
    old, cli.output_dir = cli.output_dir, cli.output_dir.rename(cli.output_dir.with_name("moved é"))
    saved = cli.output_dir / "runs" / result.folder.name / "config.yaml"
    bcibench.run(saved, "seed=1", "figures=minimal")
    assert "Logged 0 runs; MLflow had 2" in cli("sync").out
    assert not old.exists()
    client = mlflow_store.open_client(cli.output_dir)
    run = client.get_run(run_id)
    assert [run.data.tags[key] for key in ("mlflow.note.content", "checked")] == ["mine", "yes"]
    assert (run.info.run_name, run.data.tags["folder"]) == ("renamed", str(saved.parent))
    for run in runs_in(client):
        assert "summary.json" in {file.path for file in client.list_artifacts(run.info.run_id)}


def test_a_finished_run_gains_a_name_and_tags_without_running_again(cli, client, shared_cache):
    cli.run(*SMALL, shared_cache, mlflow=True)
    cli.run(*SMALL, shared_cache, "name=first <b>try</b>, 2", "tags=[pilot]", mlflow=True)
    (run,) = runs_in(client)
    assert (run.info.run_name, run.data.tags["pilot"]) == ("first <b>try</b>, 2", "true")
    cli.run(*SMALL, shared_cache, "name=second")
    table = bcibench.load_results(cli.output_dir)
    assert table[["name", "tags"]].values.tolist() == [
        ["first <b>try</b>, 2", {"pilot": "true"}],
        ["second", {}],
    ]
    assert list(bcibench.compare(output_dir=cli.output_dir).ranking["run"]) == list(table["name"])
    assert "<b>try" not in (cli.output_dir / "report.html").read_text("utf-8")
    assert "sets the tag 'verdict' itself" in cli.error("run", "tags={verdict:good}")


def test_users_text_stays_text_in_a_description():
    assert plain("csp_lda, p < 0.05") == "csp_lda, p < 0.05"
    assert not set("<[]*|`_") & set(plain("<img> [a](b) *c* | `d` _e_"))


def set_schema(store, revision):
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = ?", [revision])


@pytest.mark.parametrize("fault", ["is damaged", "is from a newer MLflow"])
def test_an_unusable_store_is_set_aside_and_filled_again(cli, empty_store, shared_cache, fault):
    cli.run(*SMALL, shared_cache)
    store = shutil.copyfile(empty_store, cli.output_dir / "mlflow.db")
    if fault == "is damaged":
        store.write_bytes(store.read_bytes()[:30_000])
    else:
        set_schema(store, "ffffffffffff")
    size = store.stat().st_size
    printed = cli("run", *SMALL, shared_cache, "model=knn", "figures=minimal", mlflow=True)
    (kept,) = cli.output_dir.glob("mlflow-set-aside-*.db")
    assert f"{fault}, so it was set aside as {kept.name}" in printed.err
    assert kept.stat().st_size == size
    assert len(runs_in(mlflow_store.open_client(cli.output_dir))) == 2


@pytest.mark.parametrize("place", ["null", "elsewhere, too"])
def test_sync_logs_a_decoder_once(cli, client, shared_cache, place, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("train", *SMALL, shared_cache, f"decoder_path={place}").code == 0
    assert (tmp_path / place / "decoder.json").exists() == (place != "null")
    assert "Logged 1 run;" in cli("sync").out
    assert "Logged 0 runs" in cli("sync").out
    (run,) = runs_in(client)
    assert (run.info.run_name, run.data.tags["simulated"]) == ("decoder hyper csp_lda", "true")
    assert len(client.search_logged_models([run.info.experiment_id])) == 1


def test_a_busy_server_is_asked_again_and_its_password_is_never_shown(cli, monkeypatch):
    asked = []

    class Busy(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            experiment = {"experiment_id": "7", "name": "bcibench", "lifecycle_stage": "active"}
            self.answer(*((429, {}) if len(asked) <= 4 else (200, {"experiment": experiment})))

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            run = {"info": {"run_id": "a" * 32, "status": "RUNNING", "lifecycle_stage": "active"}}
            self.answer(200, {"run": run, "run_info": run["info"]})

        def answer(self, status, content):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(content).encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Busy) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:s3cret@127.0.0.1:{server.server_port}")
        assert MlflowLog(cli.output_dir).log(Entry("x", "run"))
        server.shutdown()
    assert len(asked) == 5
    assert "http://me:***@127.0.0.1" in cli("ui").out
    cli.run(*SMALL)
    assert "s3cret" not in cli.error("sync")


def test_a_run_that_saved_nothing_is_not_called_safe(cli, monkeypatch):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{reserved.getsockname()[1]}")
        printed = cli("run", *SMALL, "preprocessing.band=[8,200]", mlflow=True)
    assert "Could not log" in printed.err
    assert "saved" not in printed.err
