"""Writing result folders to MLflow, each exactly once."""

import json
import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bcibench.core.text import slug
from bcibench.tracking import mlflow_store
from bcibench.tracking.entries import Entry

ID_TAG = "bcibench.id"
_MAX_VALUE_LENGTH = 6000


class MlflowLog:
    def __init__(self, output_dir: Path) -> None:
        self._output_dir = output_dir
        self.client = mlflow_store.open_client(output_dir)
        self._experiments: dict[str, str] = {}
        self._parents: dict[str, str] = {}

    def log(self, entry: Entry) -> str | None:
        """The new run's MLflow id, or None if the entry was there already."""
        with mlflow_store.store_lock(self._output_dir):
            run = self._find(entry)
            if run is not None and run.info.status == "FINISHED":
                return None
            # A run that a kill or an outage left open is completed, never repeated.
            run_id = self._create(entry) if run is None else run.info.run_id
            self._write(run_id, entry)
            return run_id

    def close_sweep(self, parent: Entry) -> None:
        """End a sweep's run that its own command could not, unless it is known to have failed."""
        run = self._find(parent)
        if run is not None and run.info.status == "RUNNING":
            self._write(run.info.run_id, parent)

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
        return self._experiments[name]

    def _find(self, entry: Entry) -> Any:
        query = f"tags.`{ID_TAG}` = '{slug(entry.id)}'"
        found = self.client.search_runs([self._experiment_id(str(entry.experiment))], query, max_results=1)
        return found[0] if found else None

    def _create(self, entry: Entry) -> str:
        tags = {ID_TAG: slug(entry.id), "mlflow.source.name": "bcibench"}
        if parent := entry.parent:
            if parent.id not in self._parents:
                run = self._find(parent)
                self._parents[parent.id] = self._create(parent) if run is None else run.info.run_id
            tags["mlflow.parentRunId"] = self._parents[parent.id]
        started = entry.span[0] if entry.span else time.time()
        experiment_id = self._experiment_id(str(entry.experiment))
        return self.client.create_run(experiment_id, int(started * 1000), tags, entry.name[:250]).info.run_id

    def _write(self, run_id: str, entry: Entry) -> None:
        from mlflow.entities import Metric, Param, RunTag

        ended = int((entry.span[1] if entry.span else time.time()) * 1000)
        metrics = [
            Metric(key, float(value), ended, step)
            for key, values in entry.metrics.items()
            for step, value in enumerate(values if isinstance(values, list) else [values])
            if value is not None and math.isfinite(value)
        ]
        params = [Param(key, _text(value)) for key, value in dict(_flat(entry.params)).items()]
        tags = [RunTag(key, _text(value)) for key, value in entry.tags.items()]
        self.client.log_batch(run_id, metrics, params, tags)  # the client splits what exceeds a batch
        if entry.folder is not None:
            self.client.log_artifacts(run_id, str(entry.folder))
        if entry.model is not None:
            self._log_model(run_id, entry, str(entry.model))
        self.client.set_terminated(run_id, entry.status, ended)

    def _log_model(self, run_id: str, entry: Entry, folder: str) -> None:
        self.client.log_artifacts(run_id, folder, "model")
        name = slug(entry.name).replace(".", "_")
        model = self.client.create_logged_model(self._experiment_id(str(entry.experiment)), name, run_id)
        self.client.log_model_artifacts(model.model_id, folder)
        self.client.finalize_logged_model(model.model_id, "READY")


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
