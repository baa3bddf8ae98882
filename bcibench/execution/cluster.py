"""The executor for a cluster: each job becomes a task of one of Hydra's launchers, such as submitit's for SLURM."""

import pickle
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bcibench.config.build import build
from bcibench.config.compose import Composer
from bcibench.config.launcher import launch
from bcibench.core.errors import BcibenchError, warn
from bcibench.execution.local import LocalExecutor
from bcibench.execution.plan import Group, Outcome, make_plan, reused
from bcibench.tracking import mlflow_store
from bcibench.tracking.tracker import Tracker

_LARGEST_ARRAY = 1000  # SLURM's default limit is 1001


@dataclass(frozen=True)
class ClusterExecutor:
    composer: Composer

    def __call__(self, groups: list[Group]) -> Iterator[Outcome]:
        runs = [run for group in groups for run in group]
        logs = runs[0].experiment.output_dir.resolve() / "launcher"
        warn(
            f"Submitting {len(runs)} jobs; their logs go to {logs}. If you stop waiting, run `bcibench sync` later."
        )
        for start in range(0, len(runs), _LARGEST_ARRAY):
            folder = logs / f"{time.strftime('%Y-%m-%d_%H-%M-%S')}-{uuid.uuid4().hex[:4]}"
            yield from self._run_array(runs[start : start + _LARGEST_ARRAY], folder)

    def _run_array(self, runs: Group, folder: Path) -> Iterator[Outcome]:
        folder.mkdir(parents=True)
        for number, run in enumerate(runs):  # the launcher would send every task all that it is given
            (folder / f"job-{number}.pickle").write_bytes(pickle.dumps((run.job, run.sweep)))
        returns = launch(self.composer, [run.job for run in runs], partial(_run_on_node, folder), folder)
        for run, returned in zip(runs, returns, strict=True):
            if isinstance(returned, Outcome):
                yield returned
            else:  # a node that died takes the launcher's answers with it, but the folders tell what was finished
                yield reused(run) or Outcome(run.job, error=returned)


def _run_on_node(folder: Path, number: int) -> Outcome:
    """It writes its result folder, and logs only to a tracking server: never to SQLite."""
    job, sweep = pickle.loads((folder / f"job-{number}.pickle").read_bytes())
    experiment = build(job.config)
    on_server = mlflow_store.is_server(mlflow_store.tracking_uri(experiment.output_dir))
    with Tracker(experiment.output_dir, on_server and job.config["mlflow"]["enabled"]) as tracker:
        settled, groups = make_plan([(job, experiment)], sweep)
        (outcome,) = settled or LocalExecutor()(groups)
        if outcome.result is None:
            return replace(outcome, error=BcibenchError(outcome.error_message))
        tracker.log_run(outcome.result)
    return outcome
