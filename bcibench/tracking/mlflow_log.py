"""Writing result folders to MLflow, each exactly once."""

import json
import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bcibench.core.digests import digest
from bcibench.core.text import slug
from bcibench.tracking import mlflow_store, sqlite_runs, table_view
from bcibench.tracking.client_runs import ClientRuns, Measurement, StoredRun
from bcibench.tracking.entries import Entry

ID_TAG = "bcibench.id"
# What bcibench last wrote as the name and description. If the run's own differ, its user has edited them.
_NAME_TAG, _DESCRIPTION_TAG = "bcibench.name", "bcibench.description"
_DESCRIPTION, _PLOT = "mlflow.note.content", "score_against_settings.png"
_MAX_VALUE_LENGTH, _MAX_NAME_LENGTH = 6000, 250


class MlflowLog:
    def __init__(self, output_dir: Path) -> None:
        self._output_dir = output_dir
        self._runs = (sqlite_runs.SqliteRuns if sqlite_runs.suits(output_dir) else ClientRuns)(output_dir)
        self._experiments: dict[str, str] = {}
        self._parents: dict[str, str] = {}

    def log(self, entry: Entry) -> str | None:
        """The new run's MLflow id, or None if the entry was there already. Then it gains only what it lacks."""
        with mlflow_store.store_lock(self._output_dir):
            run = self._find(entry)
            is_new = run is None or run.status != "FINISHED"
            # A run that a kill or an outage left open is completed, never repeated.
            run = run or self._create(entry)
            self._write(run, entry, is_new)
            return run.id if is_new else None

    def close_sweep(self, parent: Entry) -> None:
        """Sum up a sweep that its own command did not. One that is known to have failed stays so."""
        run = self._find(parent)
        if run is not None and (run.status == "RUNNING" or _DESCRIPTION_TAG not in run.tags):
            self._write(run, parent, run.status == "RUNNING")

    def _experiment_id(self, entry: Entry) -> str:
        if (name := str(entry.experiment)) not in self._experiments:
            self._experiments[name] = self._runs.experiment_id(name, (table_view.TAG, table_view.STATE))
        return self._experiments[name]

    def _find(self, entry: Entry) -> StoredRun | None:
        return self._runs.find(self._experiment_id(entry), (ID_TAG, slug(entry.id)))

    def _create(self, entry: Entry) -> StoredRun:
        tags = {ID_TAG: slug(entry.id), "mlflow.source.name": "bcibench"}
        if parent := entry.parent:
            if parent.id not in self._parents:
                self._parents[parent.id] = (self._find(parent) or self._create(parent)).id
            tags["mlflow.parentRunId"] = self._parents[parent.id]
        started = int((entry.span[0] if entry.span else time.time()) * 1000)
        return self._runs.create(self._experiment_id(entry), entry.name[:_MAX_NAME_LENGTH], started, tags)

    def _write(self, run: StoredRun, entry: Entry, is_new: bool) -> None:
        ended = int((entry.span[1] if entry.span else time.time()) * 1000)
        metrics = [
            Measurement(key, float(value), ended, step)
            for key, values in entry.metrics.items()
            if is_new or key not in run.metrics
            for step, value in enumerate(values if isinstance(values, list) else [values])
            if value is not None and math.isfinite(value)
        ]
        params = {key: _text(value) for key, value in _flat(entry.params) if key not in run.params}
        tags = {key: text for key, text in _tags(run, entry, is_new).items() if run.tags.get(key) != text}
        data = entry.data and (entry.data[0][:_MAX_NAME_LENGTH], entry.data[1][:8])
        self._runs.add(run, metrics, params, tags, None if run.has_data else data)
        self._log_files(run, entry, set() if is_new else self._runs.files(run))
        if is_new:
            self._runs.end(run, entry.status, ended)

    def _log_files(self, run: StoredRun, entry: Entry, present: set[str]) -> None:
        if entry.folder is not None and not present >= {file.name for file in entry.folder.iterdir()}:
            self._runs.add_files(run, entry.folder)
        if entry.draw is not None and _PLOT not in present:
            with TemporaryDirectory() as folder:
                entry.draw(Path(folder) / _PLOT)
                self._runs.add_files(run, Path(folder))
        if entry.model is not None:
            self._runs.add_model(run, slug(entry.name).replace(".", "_"), entry.model)


def _tags(run: StoredRun, entry: Entry, is_new: bool) -> dict[str, str]:
    """What people wrote in the UI stays: their tags, their name for the run and their description."""
    has, name = run.tags, entry.name[:_MAX_NAME_LENGTH]
    given = {**{slug(key): value for key, value in entry.labels.items()}, **entry.tags}
    tags = {key: _text(value) for key, value in given.items() if is_new or key == "folder" or key not in has}
    if run.name in (name, has.get(_NAME_TAG, entry.first_name[:_MAX_NAME_LENGTH])):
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
