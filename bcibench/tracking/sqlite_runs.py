"""`ClientRuns` for an output folder's own store, in plain SQL.

Importing MLflow and logging through it took a third of a sweep's processor time. This writes the same rows, but
only to a store of the schema that tests/tracking/test_sqlite_runs.py has compared with the client's work.
"""

import os
import shutil
import sqlite3
import time
import uuid
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.request import url2pathname

from bcibench.tracking import mlflow_store
from bcibench.tracking.client_runs import DATA_CONTEXT, DATA_SOURCE, ClientRuns, Measurement, StoredRun

# The last of MLflow's migrations in the pinned version.
SCHEMA = "f4a9b2c7d1e6"
_NAME_TAG = "mlflow.runName"


def suits(output_dir: Path) -> bool:
    """Whether the store that this folder has, or would get, can be written without MLflow."""
    if os.environ.get("MLFLOW_TRACKING_URI"):
        return False
    path = mlflow_store.own_store(output_dir)
    query = "SELECT version_num FROM alembic_version"
    return mlflow_store.peek(path if path.exists() else mlflow_store.kept_empty_store(), query) == [(SCHEMA,)]


class SqliteRuns(ClientRuns):
    """What is rare, such as a model or a deleted experiment, is left to the client."""

    def __init__(self, output_dir: Path) -> None:
        super().__init__(output_dir)
        path = mlflow_store.own_store(output_dir)
        mlflow_store.prepare_sqlite(path, output_dir)
        self._store = mlflow_store.connect(path)  # each `with` on it is one transaction
        weakref.finalize(self, self._store.close)

    def experiment_id(self, name: str, tag: tuple[str, str]) -> str:
        query = (
            "SELECT experiment_id, lifecycle_stage FROM experiments WHERE workspace = 'default' AND name = ?"
        )
        with self._store as store:
            if name and not store.execute(query, [name]).fetchone():
                now, location = int(time.time() * 1000), mlflow_store.artifact_root(self._output_dir)
                _insert(store, "experiments", [(None, name, location, "active", now, now, "default")])
            number, stage = store.execute(query, [name]).fetchone() or (None, None)
            if stage == "active":
                _insert(store, "experiment_tags", [(*tag, number)])
                return str(number)
        return super().experiment_id(name, tag)

    def find(self, experiment_id: str, tag: tuple[str, str]) -> StoredRun | None:
        query = (
            "SELECT run_uuid FROM runs JOIN tags USING (run_uuid) WHERE experiment_id = ? AND key = ? AND "
            "value = ? AND lifecycle_stage = 'active' ORDER BY start_time DESC, run_uuid"
        )
        with self._store as store:
            found = store.execute(query, [experiment_id, *tag]).fetchone()
            return _stored(store, found[0]) if found else None

    def create(self, experiment_id: str, name: str, started: int, tags: Mapping[str, str]) -> StoredRun:
        run_id = uuid.uuid4().hex
        with self._store as store:
            store.execute(
                "INSERT INTO runs (run_uuid, name, start_time, experiment_id, artifact_uri, status, lifecycle_stage, "
                "user_id, source_type, source_name, source_version, entry_point_name) "
                "SELECT :id, :name, :started, experiment_id, rtrim(artifact_location, '/') || '/' || :id || "
                "'/artifacts', 'RUNNING', 'active', 'unknown', 'UNKNOWN', '', '', '' "
                "FROM experiments WHERE experiment_id = :experiment",
                {"id": run_id, "name": name, "started": started, "experiment": experiment_id},
            )
            _insert(store, "tags", [(*tag, run_id) for tag in {**tags, _NAME_TAG: name}.items()])
            return _stored(store, run_id)

    def add(
        self,
        run: StoredRun,
        metrics: Sequence[Measurement],
        params: Mapping[str, str],
        tags: Mapping[str, str],
        data: tuple[str, str] | None,
    ) -> None:
        with self._store as store:
            _insert(store, "metrics", [(m.key, m.value, m.milliseconds, run.id, m.step, 0) for m in metrics])
            # A curve's steps come in order, so its last one stays.
            _insert(store, "latest_metrics", [(*metric, 0, run.id) for metric in metrics])
            _insert(store, "params", [(*param, run.id) for param in params.items()])
            _insert(store, "tags", [(*tag, run.id) for tag in tags.items()])
            if _NAME_TAG in tags:
                store.execute("UPDATE runs SET name = ? WHERE run_uuid = ?", [tags[_NAME_TAG], run.id])
            if data:
                _add_input(store, run, data)

    def files(self, run: StoredRun) -> set[str]:
        folder = _local_folder(run)
        return {file.name for file in folder.glob("*")} if folder else super().files(run)

    def add_files(self, run: StoredRun, folder: Path) -> None:
        if target := _local_folder(run):
            for file in filter(Path.is_file, folder.rglob("*")):
                (copy := target / file.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        else:
            super().add_files(run, folder)

    def end(self, run: StoredRun, status: str, ended: int) -> None:
        with self._store as store:
            store.execute(
                "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?", [status, ended, run.id]
            )


def _insert(store: sqlite3.Connection, table: str, rows: Sequence[Sequence[Any]]) -> None:
    """Rows hold every column, in the table's order. Each takes the place of any with the same primary key."""
    if rows:
        store.executemany(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def _add_input(store: sqlite3.Connection, run: StoredRun, data: tuple[str, str]) -> None:
    query = "SELECT dataset_uuid FROM datasets WHERE experiment_id = ? AND name = ? AND digest = ?"
    (data_id,) = store.execute(query, [run.experiment_id, *data]).fetchone() or [uuid.uuid4().hex]
    input_id = uuid.uuid4().hex
    _insert(store, "datasets", [(data_id, run.experiment_id, *data, *DATA_SOURCE, None, None)])
    _insert(store, "inputs", [(input_id, "DATASET", data_id, "RUN", run.id, 0)])
    _insert(store, "input_tags", [(input_id, *DATA_CONTEXT)])


def _stored(store: sqlite3.Connection, run_id: str) -> StoredRun:
    def pairs(table: str) -> dict[str, Any]:
        return dict(store.execute(f"SELECT key, value FROM {table} WHERE run_uuid = ?", [run_id]))

    *place, has_data = store.execute(
        "SELECT run_uuid, CAST(experiment_id AS TEXT), name, status, artifact_uri, EXISTS (SELECT 1 FROM inputs "
        "WHERE source_type = 'DATASET' AND destination_type = 'RUN' AND destination_id = run_uuid) "
        "FROM runs WHERE run_uuid = ?",
        [run_id],
    ).fetchone()
    return StoredRun(*place, pairs("tags"), pairs("params"), pairs("latest_metrics"), bool(has_data))  # type: ignore[call-arg]


def _local_folder(run: StoredRun) -> Path | None:
    is_local = run.artifact_uri.startswith("file:///")
    return Path(url2pathname(run.artifact_uri.removeprefix("file://"))) if is_local else None
