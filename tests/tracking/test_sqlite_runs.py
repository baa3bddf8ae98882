"""Plain SQL must leave the store as MLflow's own client does."""

import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from importlib import metadata

import pytest

from bcibench.tracking import mlflow_store, sqlite_runs
from bcibench.tracking.entries import Entry
from bcibench.tracking.mlflow_log import MlflowLog
from tests.support import ROOT


@pytest.fixture
def known_schema(tmp_path):
    mlflow_store.prepare_sqlite(tmp_path / "first" / "mlflow.db", tmp_path / "first")
    is_pinned = f"mlflow=={metadata.version('mlflow')}\n" in (ROOT / "constraints.txt").read_text()
    if not sqlite_runs.suits(tmp_path):
        assert not is_pinned, "Set sqlite_runs.SCHEMA to the pinned MLflow's, and see that this file passes."
        pytest.skip("this version of MLflow has another schema, so its client does the logging")


def log_a_study(output_dir, files):
    span = 1e9, 1e9 + 5
    parent = Entry("p", "sweep", params={"jobs": 2}, span=span)
    first = Entry(
        "a",
        "it's é",
        params={"model": {"C": 1.0}, "seed": None},
        metrics={"accuracy": 0.5, "loss/fold": [3, 2, None, 4], "kappa": float("nan")},
        tags={"verdict": "leaky"},
        folder=files,
        parent=parent,
        span=span,
        description="text",
        data=("hyper", "0123456789"),
    )
    later = [
        replace(first, id="b", status="FAILED"),
        replace(first, id="b"),
        replace(first, id="c", experiment="other", parent=None),
        replace(first, name="renamed", metrics={"accuracy": 0.9, "f1": 0.1}, labels={"lab": "north"}),
        replace(parent, description="ranking", draw=lambda path: path.write_text("figure")),
    ]
    were_new = [MlflowLog(output_dir).log(entry) is not None for entry in (first, *later)]
    client = mlflow_store.open_client(output_dir)
    client.delete_experiment(client.get_experiment_by_name("other").experiment_id)
    client.delete_run(client.search_runs(["1"], "tags.`bcibench.id` = 'b'")[0].info.run_id)
    return were_new + [MlflowLog(output_dir).log(entry) is not None for entry in later[1:3]]


def content(output_dir):
    """Every row and every file, with random ids and the present time made alike."""
    with closing(sqlite3.connect(output_dir / "mlflow.db")) as store:
        lines = [line for line in store.iterdump() if line.startswith("INSERT")]
        runs = [run_id for (run_id,) in store.execute("SELECT run_uuid FROM runs ORDER BY rowid")]
    lines += [f"{file} {file.read_text()}" for file in output_dir.glob("mlartifacts/**/*") if file.is_file()]
    text = "\n".join(lines).replace(output_dir.as_uri(), "").replace(str(output_dir), "")
    for number, run_id in enumerate(runs):
        text = text.replace(run_id, f"run {number}")
    return sorted(re.sub(r"\b([0-9a-f]{32}|(?!100000000)\d{13})\b", "_", text).splitlines())


def test_plain_sql_writes_the_rows_and_files_that_the_client_does(tmp_path, known_schema, monkeypatch):
    (files := tmp_path / "files" / "inner").mkdir(parents=True)
    (files / "a.txt").write_text("a")
    direct, by_client = tmp_path / "é #1 50%", tmp_path / "client"
    were_new = log_a_study(direct, files.parent)
    monkeypatch.setattr(sqlite_runs, "SCHEMA", "another")
    assert log_a_study(by_client, files.parent) == were_new == [*[True] * 4, False, True, True, False]
    assert content(direct) == content(by_client)
    assert sum("a.txt" in line for line in content(direct)) == 4


def test_a_known_store_is_written_without_the_client(tmp_path, known_schema, monkeypatch):
    monkeypatch.delattr(mlflow_store, "open_client")
    assert MlflowLog(tmp_path).log(Entry("x", "run", metrics={"accuracy": 1}, data=("hyper", "0")))


@pytest.mark.parametrize("fault", ["damaged", "no folder"])
def test_a_store_is_made_whatever_became_of_the_kept_one(tmp_path, monkeypatch, fault):
    kept = tmp_path / "cache" / "empty.db"
    monkeypatch.setattr(mlflow_store, "kept_empty_store", lambda: kept)
    kept.parent.mkdir()
    kept.write_text("not a store")
    if fault == "no folder":
        shutil.rmtree(kept.parent)
        kept.parent.touch()
    run_id = MlflowLog(tmp_path / "outputs").log(Entry("x", "run"))
    run = mlflow_store.open_client(tmp_path / "outputs").get_run(run_id)
    assert run.info.artifact_uri.startswith((tmp_path / "outputs").as_uri())
    assert bool(mlflow_store.peek(kept, "SELECT * FROM experiments")) == (fault == "damaged")
