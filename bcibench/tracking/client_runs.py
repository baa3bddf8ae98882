"""The few things that bcibench does to MLflow's runs, through MLflow's client."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bcibench.tracking import mlflow_store

DATA_SOURCE = "code", json.dumps({"tags": {}})
DATA_CONTEXT = "mlflow.data.context", "eval"


class Measurement(NamedTuple):
    key: str
    value: float
    milliseconds: int
    step: int


@dataclass(frozen=True)
class StoredRun:
    """What MLflow holds of a run. Of its `params` and `metrics`, these are the keys."""

    id: str
    experiment_id: str
    name: str
    status: str
    artifact_uri: str
    tags: Mapping[str, str]
    params: Collection[str]
    metrics: Collection[str]
    has_data: bool


class ClientRuns:
    """Works with any store or server. Times are milliseconds since 1970."""

    def __init__(self, output_dir: Path) -> None:
        self._output_dir = output_dir

    @cached_property
    def client(self) -> Any:
        return mlflow_store.open_client(self._output_dir)

    def experiment_id(self, name: str, tag: tuple[str, str]) -> str:
        """The experiment is created or restored if need be, and given the `tag`."""
        if (experiment := self.client.get_experiment_by_name(name)) is None:
            on_server = mlflow_store.is_server(self.client.tracking_uri)
            location = None if on_server else mlflow_store.artifact_root(self._output_dir)
            experiment = self.client.get_experiment(self.client.create_experiment(name, location))
        if experiment.lifecycle_stage == "deleted":
            self.client.restore_experiment(experiment.experiment_id)
        if tag not in experiment.tags.items():
            self.client.set_experiment_tag(experiment.experiment_id, *tag)
        return str(experiment.experiment_id)

    def find(self, experiment_id: str, tag: tuple[str, str]) -> StoredRun | None:
        """The latest run that has this tag and is not deleted. The tag holds no quotes."""
        found = self.client.search_runs([experiment_id], f"tags.`{tag[0]}` = '{tag[1]}'", max_results=1)
        return _stored(found[0]) if found else None

    def create(self, experiment_id: str, name: str, started: int, tags: Mapping[str, str]) -> StoredRun:
        return _stored(self.client.create_run(experiment_id, started, tags, name))

    def add(
        self,
        run: StoredRun,
        metrics: Sequence[Measurement],
        params: Mapping[str, str],
        tags: Mapping[str, str],
        data: tuple[str, str] | None,
    ) -> None:
        """`data` is the name and digest of a data set."""
        from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunTag

        self.client.log_batch(  # the client splits what exceeds a batch
            run.id,
            [Metric(*metric) for metric in metrics],
            [Param(*param) for param in params.items()],
            [RunTag(*tag) for tag in tags.items()],
        )
        if data:
            given = DatasetInput(Dataset(*data, *DATA_SOURCE), [InputTag(*DATA_CONTEXT)])
            self.client.log_inputs(run.id, [given])

    def files(self, run: StoredRun) -> set[str]:
        return {file.path for file in self.client.list_artifacts(run.id)}

    def add_files(self, run: StoredRun, folder: Path) -> None:
        self.client.log_artifacts(run.id, str(folder))

    def add_model(self, run: StoredRun, name: str, folder: Path) -> None:
        self.client.log_artifacts(run.id, str(folder), "model")
        model = self.client.create_logged_model(run.experiment_id, name, run.id)
        self.client.log_model_artifacts(model.model_id, str(folder))
        self.client.finalize_logged_model(model.model_id, "READY")

    def end(self, run: StoredRun, status: str, ended: int) -> None:
        self.client.set_terminated(run.id, status, ended)


def _stored(run: Any) -> StoredRun:
    info, has = run.info, run.data
    place = info.run_id, info.experiment_id, info.run_name, info.status, info.artifact_uri
    return StoredRun(
        *place, has.tags, has.params, has.metrics, bool(run.inputs and run.inputs.dataset_inputs)
    )
