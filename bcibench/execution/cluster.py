"""Handing the jobs of a sweep to one of Hydra's launchers, such as submitit's for SLURM."""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobStatus
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, open_dict

from bcibench.config.build import Experiment, build
from bcibench.config.compose import Composer, Job
from bcibench.config.config_files import register_with_hydra
from bcibench.config.hydra_internals import Callbacks
from bcibench.core.errors import BcibenchError, warn
from bcibench.core.parallel import Workers
from bcibench.execution.jobs import run_job
from bcibench.execution.runner import Runner
from bcibench.tracking import mlflow_store
from bcibench.tracking.tracker import Tracker


@dataclass(frozen=True)
class _RemoteJobs:
    """Hydra's task function. A job writes its folder, and logs only to a tracking server: never to SQLite."""

    jobs: Sequence[Job]
    sweep: dict[str, Any] | None
    import_path: list[str]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arriving on a node, ahead of the launcher's own composing there."""
        vars(self).update(state)
        sys.path += [place for place in self.import_path if place not in sys.path]
        register_with_hydra()

    def __call__(self, config: DictConfig) -> Job:
        job = self.jobs[config.job_number]
        experiment = build(job.config)
        on_server = mlflow_store.is_server(mlflow_store.tracking_uri(experiment.output_dir))
        with (
            Tracker(experiment.output_dir, on_server and job.config["mlflow"]["enabled"]) as tracker,
            Workers(job.config["n_jobs"]) as workers,
        ):
            ended = run_job(Runner(workers), job, experiment, self.sweep)
            if ended.result is not None:
                tracker.log_run(ended.result)
        return ended if ended.error is None else replace(ended, error=BcibenchError(ended.error_message))


def launch(
    composer: Composer, jobs: Sequence[Job], experiments: Sequence[Experiment], sweep: dict[str, Any] | None
) -> Iterator[Job]:
    """Submit the jobs that are not finished, and wait for them."""
    runner, waiting = Runner(), []
    for job, experiment in zip(jobs, experiments, strict=True):
        try:  # this also downloads the data, once, where there is a network
            result = runner.finished(experiment)
        except BcibenchError as error:
            yield replace(job, error=error)
            continue
        if result is None:
            waiting.append((job, experiment))
        else:
            yield replace(job, result=result, was_reused=True)
    if not waiting:
        return
    logs = experiments[0].output_dir.resolve() / "launcher"
    warn(
        f"Submitting {len(waiting)} jobs; their logs go to {logs}. If you stop waiting, run `bcibench sync` later."
    )
    task = _RemoteJobs([job for job, _ in waiting], sweep, sys.path)
    # Each node composes again, and would write Hydra's own files to ./multirun.
    folder = QuotedString(str(logs / time.strftime("%Y-%m-%d_%H-%M-%S")), Quote.single).with_quotes()
    composed = [[*job.composed_from, f"hydra.sweep.dir={folder}"] for job in task.jobs]
    overrides = [[*own, f"+job_number={number}"] for number, own in enumerate(composed)]
    try:
        returns = _launcher(composer, composed[0], task).launch(overrides, 0)
    except (RuntimeError, OSError, ValueError) as error:
        # A node that died takes the launcher's answers with it, but the folders tell what was finished.
        problem = BcibenchError(
            f"The launcher stopped: {str(error).strip().partition(chr(10))[0]} See {logs}."
        )
        for job, experiment in waiting:
            result = runner.finished(experiment)
            yield replace(job, result=result, error=None if result else problem)
        return
    for (job, _), returned in zip(waiting, returns, strict=True):
        if returned.status == JobStatus.COMPLETED:
            yield returned.return_value
        else:
            yield replace(job, error=returned._return_value)


def _launcher(composer: Composer, overrides: list[str], task: _RemoteJobs) -> Any:
    config = composer.loader.load_configuration(composer.config_name, overrides, RunMode.MULTIRUN)
    with open_dict(config):
        config.hydra.job.name = "bcibench"
        config.hydra.mode = RunMode.MULTIRUN
    context = HydraContext(composer.loader, Callbacks(config))
    return Plugins.instance().instantiate_launcher(context, task, config)
