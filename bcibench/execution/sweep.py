"""The jobs of one command, from checking them all to logging each."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from bcibench.config.build import Experiment, build
from bcibench.config.compose import Composer, Job
from bcibench.core.digests import digest
from bcibench.core.errors import BcibenchError, warn
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.execution.jobs import run_jobs
from bcibench.execution.runner import Runner
from bcibench.results.folder import make_output_dir
from bcibench.results.labels import user_name
from bcibench.tracking.entries import Entry, sweep_entry
from bcibench.tracking.tracker import Tracker


class Sweep:
    """Building it refuses the whole if any job is wrong.

    With the `command` that was typed, the jobs become children of one MLflow run; None is a single run.
    """

    def __init__(self, composer: Composer, jobs: Sequence[Job], command: str | None) -> None:
        built = [(job, _checked(job, len(jobs) > 1)) for job in jobs]
        self._composer, self._jobs = composer, [job for job, experiment in built if experiment]
        self._experiments = [experiment for _, experiment in built if experiment]
        if not self._jobs:
            raise BcibenchError("Nothing was run: none of these methods suits the data set.")
        self._config = jobs[0].config
        self.output_dir = self._experiments[0].output_dir
        if any(experiment.output_dir != self.output_dir for experiment in self._experiments):
            raise BcibenchError("The jobs of a sweep must share one output_dir.")
        self._record = None if command is None else _sweep_record(jobs, command)
        self._parent = sweep_entry(self._record, self._config["mlflow"]["experiment"])

    def run(self, tracker: Tracker, progress: Progress = no_progress) -> Iterator[Job]:
        """Each job, as it ends. `tracker` is still waiting to be opened."""
        make_output_dir(self.output_dir)
        tracker.open()
        has_failed, finished = False, []
        for job in self._ended(progress):
            if job.result is not None:
                tracker.log_run(job.result)
                finished.append(job.result)
            elif len(self._jobs) > 1 and _is_skipped(job, job.error):
                continue
            else:
                has_failed = True
                tracker.log(self._failure(job))
            yield job
        if parent := sweep_entry(self._record, self._config["mlflow"]["experiment"], finished):
            tracker.log(replace(parent, status="FAILED" if has_failed else "FINISHED"))
        for cache in {e.cache.directory: e.cache for e in self._experiments}.values():
            cache.trim()

    def _ended(self, progress: Progress) -> Iterator[Job]:
        if not self._jobs[0].launcher.endswith(".BasicLauncher"):
            from bcibench.execution.cluster import launch

            if self._jobs[0].objects:
                raise BcibenchError("A launcher's jobs cannot take data or estimators from Python's memory.")

            yield from launch(self._composer, self._jobs, self._experiments, self._record)
            return
        with Workers(self._config["n_jobs"]) as workers:
            yield from run_jobs(Runner(workers, progress), self._jobs, self._experiments, self._record)

    def _failure(self, job: Job) -> Entry:
        config, tags = job.config, {"error": job.error_message, "verdict": "failed"}
        experiment = config["mlflow"]["experiment"]
        return Entry(
            uuid.uuid4().hex,
            job.label,
            experiment,
            config,
            tags=tags,
            status="FAILED",
            parent=self._parent,
        )


def _checked(job: Job, is_one_of_many: bool) -> Experiment | None:
    try:
        return build(job.config, job.objects)
    except BcibenchError as error:
        if not is_one_of_many:
            raise
        if _is_skipped(job, error):
            return None
        raise BcibenchError(
            f"Nothing was run. In the job {' '.join(map(str, job.swept))}: {error}"
        ) from error


def _is_skipped(job: Job, error: Exception | None) -> bool:
    """Whether the experiment lets this job's refusal pass. If so, it is noted."""
    is_optional = job.config["feature"]["name"] in job.config.get("optional_features", ())
    if skipped := is_optional and isinstance(error, BcibenchError):
        warn(f"Skipped {job.label}, which does not suit this data: {error}")
    return skipped


def _sweep_record(jobs: Sequence[Job], command: str) -> dict[str, Any]:
    """The same jobs in any order give the same id, so a sweep that is resumed keeps its one parent run."""
    config = jobs[0].config
    settings = sorted(digest({k: value for k, value in job.config.items() if k != "n_jobs"}) for job in jobs)
    keys = list(dict.fromkeys(override.key for job in jobs for override in job.swept))
    over = f" over {', '.join(keys)}" if keys else ""
    return {
        "id": uuid.uuid4().hex if config["rerun"] else digest(settings),
        "name": user_name(config) or f"sweep{over} on {config['dataset']['name']}",
        "command": command,
        "keys": keys,
        "n_jobs": len(jobs),
    }
