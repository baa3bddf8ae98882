"""Writing result folders to MLflow, each exactly once."""

import json
import math
import os
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bcibench.core.digests import digest
from bcibench.core.text import slug
from bcibench.results.folder import Result
from bcibench.tracking import mlflow_store, table_view
from bcibench.tracking.entries import Entry

ID_TAG = "bcibench.id"
# What bcibench last wrote as the name and description. If the run's own differ, its user has edited them.
_NAME_TAG, _DESCRIPTION_TAG = "bcibench.name", "bcibench.description"
_DESCRIPTION, _PLOT = "mlflow.note.content", "score_against_settings.png"
_MAX_VALUE_LENGTH, _MAX_NAME_LENGTH = 6000, 250


class MlflowLog:
    def __init__(self, output_dir: Path) -> None:
        self._output_dir = output_dir
        self.client = mlflow_store.open_client(output_dir)
        self._experiments: dict[str, str] = {}
        self._parents: dict[str, str] = {}

    def log(self, entry: Entry) -> str | None:
        """The new run's MLflow id, or None if the entry was there already. Then it gains only what it lacks."""
        with mlflow_store.store_lock(self._output_dir):
            run = self._find(entry)
            is_new = run is None or run.info.status != "FINISHED"
            # A run that a kill or an outage left open is completed, never repeated.
            run = run or self._create(entry)
            self._write(run, entry, is_new)
            return run.info.run_id if is_new else None

    def close_sweep(self, parent: Entry) -> None:
        """Sum up a sweep that its own command did not. One that is known to have failed stays so."""
        run = self._find(parent)
        if run is not None and (run.info.status == "RUNNING" or _DESCRIPTION_TAG not in run.data.tags):
            self._write(run, parent, run.info.status == "RUNNING")

    def _experiment_id(self, name: str) -> str:
        if name not in self._experiments:
            experiment = self.client.get_experiment_by_name(name)
            if experiment is None:
                on_server = mlflow_store.is_server(self.client.tracking_uri)
                location = None if on_server else mlflow_store.artifact_root(self._output_dir)
                self._experiments[name] = self.client.create_experiment(name, location)
            else:
                if experiment.lifecycle_stage == "deleted":
                    self.client.restore_experiment(experiment.experiment_id)
                self._experiments[name] = experiment.experiment_id
            if experiment is None or experiment.tags.get(table_view.TAG) != table_view.STATE:
                self.client.set_experiment_tag(self._experiments[name], table_view.TAG, table_view.STATE)
        return self._experiments[name]

    def _find(self, entry: Entry) -> Any:
        query = f"tags.`{ID_TAG}` = '{slug(entry.id)}'"
        found = self.client.search_runs([self._experiment_id(str(entry.experiment))], query, max_results=1)
        return found[0] if found else None

    def _create(self, entry: Entry) -> Any:
        tags = {ID_TAG: slug(entry.id), "mlflow.source.name": "bcibench"}
        if parent := entry.parent:
            if parent.id not in self._parents:
                self._parents[parent.id] = (self._find(parent) or self._create(parent)).info.run_id
            tags["mlflow.parentRunId"] = self._parents[parent.id]
        started = entry.span[0] if entry.span else time.time()
        experiment_id = self._experiment_id(str(entry.experiment))
        return self.client.create_run(experiment_id, int(started * 1000), tags, entry.name[:_MAX_NAME_LENGTH])

    def _write(self, run: Any, entry: Entry, is_new: bool) -> None:
        from mlflow.entities import Metric, Param, RunTag

        run_id, has = run.info.run_id, run.data
        ended = int((entry.span[1] if entry.span else time.time()) * 1000)
        metrics = [
            Metric(key, float(value), ended, step)
            for key, values in entry.metrics.items()
            if is_new or key not in has.metrics
            for step, value in enumerate(values if isinstance(values, list) else [values])
            if value is not None and math.isfinite(value)
        ]
        params = [
            Param(k, _text(value)) for k, value in dict(_flat(entry.params)).items() if k not in has.params
        ]
        tags = [RunTag(*tag) for tag in _tags(run, entry, is_new).items() if tag not in has.tags.items()]
        self.client.log_batch(run_id, metrics, params, tags)  # the client splits what exceeds a batch
        if entry.data and not (run.inputs and run.inputs.dataset_inputs):
            self.client.log_inputs(run_id, [_dataset_input(*entry.data)])
        self._log_files(
            run_id, entry, set() if is_new else {f.path for f in self.client.list_artifacts(run_id)}
        )
        if is_new:
            self.client.set_terminated(run_id, entry.status, ended)

    def _log_files(self, run_id: str, entry: Entry, present: set[str]) -> None:
        if entry.folder is not None and not present >= {file.name for file in entry.folder.iterdir()}:
            self.client.log_artifacts(run_id, str(entry.folder))
        if entry.draw is not None and _PLOT not in present:
            with TemporaryDirectory() as folder:
                entry.draw(Path(folder) / _PLOT)
                self.client.log_artifacts(run_id, folder)
        if entry.model is not None:
            self._log_model(run_id, entry, str(entry.model))

    def _log_model(self, run_id: str, entry: Entry, folder: str) -> None:
        self.client.log_artifacts(run_id, folder, "model")
        name = slug(entry.name).replace(".", "_")
        model = self.client.create_logged_model(self._experiment_id(str(entry.experiment)), name, run_id)
        self.client.log_model_artifacts(model.model_id, folder)
        self.client.finalize_logged_model(model.model_id, "READY")


def may_lack(output_dir: Path, result: Result) -> bool:
    """False only if the folder's own store holds the run, where it lies now. It spares importing MLflow."""
    if os.environ.get("MLFLOW_TRACKING_URI"):
        return True
    query = (
        "SELECT key, value FROM tags JOIN runs USING (run_uuid) WHERE status = 'FINISHED' AND lifecycle_stage = "
        "'active' AND run_uuid IN (SELECT run_uuid FROM tags WHERE key = ? AND value = ?)"
    )
    address = f"{(output_dir.resolve() / 'mlflow.db').as_uri()}?mode=ro"
    try:
        with closing(sqlite3.connect(address, timeout=0, uri=True)) as store:
            tags = dict(store.execute(query, (ID_TAG, slug(result.summary["provenance"]["id"]))))
    except sqlite3.Error:
        return True
    return tags.get("folder") != str(result.folder.resolve())


def _tags(run: Any, entry: Entry, is_new: bool) -> dict[str, str]:
    """What people wrote in the UI stays: their tags, their name for the run and their description."""
    has, name = run.data.tags, entry.name[:_MAX_NAME_LENGTH]
    given = {**{slug(key): value for key, value in entry.labels.items()}, **entry.tags}
    tags = {key: _text(value) for key, value in given.items() if is_new or key == "folder" or key not in has}
    if run.info.run_name in (name, has.get(_NAME_TAG, entry.first_name[:_MAX_NAME_LENGTH])):
        tags |= {"mlflow.runName": name, _NAME_TAG: name}
    note = has.get(_DESCRIPTION, "")
    if entry.description and _DESCRIPTION_TAG not in has:
        text = "\n\n".join(filter(None, [note, entry.description]))
        tags[_DESCRIPTION_TAG] = digest(_text(entry.description))
        if not note or len(text) <= _MAX_VALUE_LENGTH:
            tags[_DESCRIPTION] = _text(text)
    elif entry.description and has[_DESCRIPTION_TAG] == digest(note):
        tags |= {_DESCRIPTION: _text(entry.description), _DESCRIPTION_TAG: digest(_text(entry.description))}
    return tags


def _dataset_input(name: str, data_digest: str) -> Any:
    from mlflow.entities import Dataset, DatasetInput, InputTag

    dataset = Dataset(name[:_MAX_NAME_LENGTH], data_digest[:8], "code", json.dumps({"tags": {}}))
    return DatasetInput(dataset, [InputTag("mlflow.data.context", "eval")])


def _flat(params: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Keys of the first two levels; a deeper mapping may hold users' names, so it stays one value."""
    for key, value in params.items():
        if isinstance(value, Mapping) and not prefix:
            yield from _flat(value, f"{slug(key)}.")
        elif key not in ("_target_", "search"):
            yield f"{prefix}{slug(key)}", value


def _text(value: Any) -> str:
    text = str(value) if isinstance(value, str | Path) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _MAX_VALUE_LENGTH else f"{text[: _MAX_VALUE_LENGTH - 3]}..."
