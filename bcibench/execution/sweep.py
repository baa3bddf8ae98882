"""The jobs of one command, from checking them all to logging each."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from bcibench.config.build import Experiment, build
from bcibench.config.compose import Composer, Job
from bcibench.config.unread import note_for_other_commands
from bcibench.core.digests import digest
from bcibench.core.errors import BcibenchError, listing, warn
from bcibench.core.progress import Progress
from bcibench.execution.cluster import ClusterExecutor
from bcibench.execution.local import LocalExecutor
from bcibench.execution.plan import Executor, Outcome, make_plan
from bcibench.results.folder import clear_abandoned, make_output_dir
from bcibench.results.labels import user_name
from bcibench.tracking.entries import Entry, sweep_entry
from bcibench.tracking.tracker import Tracker


def executor_for(composer: Composer, job: Job, progress: Progress) -> Executor:
    if job.launcher.endswith(".BasicLauncher"):
        return LocalExecutor(progress)
    if job.objects:
        raise BcibenchError("A launcher's jobs cannot take data or estimators from Python's memory.")
    return ClusterExecutor(composer)


def execute(
    jobs: Sequence[Job], executor: Executor, tracker: Tracker, command: str | None
) -> Iterator[Outcome]:
    """Each job's outcome, as it ends. If any job is wrong, all are refused before the disk is touched.

    With the `command` that was typed, the jobs become children of one MLflow run; None is a single run.
    """
    note_for_other_commands(jobs[0].command)
    built = _built(jobs)
    output_dir, place = built[0][1].output_dir, jobs[0].config["mlflow"]["experiment"]
    sweep = None if command is None else _sweep_record(jobs, command)
    make_output_dir(output_dir)
    clear_abandoned(output_dir)
    tracker.open(output_dir, jobs[0].config["mlflow"]["enabled"])

    settled, groups = make_plan(built, sweep)
    has_failed, finished = False, []
    for outcome in chain(settled, executor(groups) if groups else ()):
        if outcome.result is not None:
            tracker.log_run(outcome.result)
            finished.append(outcome.result)
        elif len(built) > 1 and _is_skipped(outcome.job, outcome.error):
            continue
        else:
            has_failed = True
            tracker.log(_failure(outcome, sweep_entry(sweep, place)))
        yield outcome

    if parent := sweep_entry(sweep, place, finished):
        tracker.log(replace(parent, status="FAILED" if has_failed else "FINISHED"))
    for cache in {experiment.cache.directory: experiment.cache for _, experiment in built}.values():
        cache.trim()
    if n_reused := sum(outcome.was_reused for outcome in settled):
        runs = "run" if n_reused == 1 else "runs"
        warn(
            f"Reused {n_reused} finished {runs} with the same data, settings and code. Set rerun=true to run again."
        )


def raise_failures(ended: Sequence[Outcome], is_sweep: bool) -> None:
    failed = [outcome for outcome in ended if outcome.error is not None]
    if not failed:
        return
    first = failed[0]
    if not is_sweep and first.error is not None:
        raise first.error
    raise BcibenchError(
        f"{len(failed)} of {len(ended)} jobs failed. The same command again runs only those. "
        f"The first was {first.job.label}: {first.error_message}"
    ) from first.error


def _built(jobs: Sequence[Job]) -> list[tuple[Job, Experiment]]:
    built = []
    for job in jobs:
        try:
            built.append((job, build(job.config, job.objects)))
        except BcibenchError as error:
            if len(jobs) == 1:
                raise
            if not _is_skipped(job, error):
                raise BcibenchError(f"Nothing was run. In the job {job.label}: {error}") from error
    if not built:
        raise BcibenchError("Nothing was run: none of these methods suits the data set.")
    if len({experiment.output_dir for _, experiment in built}) > 1:
        raise BcibenchError("The jobs of a sweep must share one output_dir.")
    return built


def _failure(outcome: Outcome, parent: Entry | None) -> Entry:
    job, tags = outcome.job, {"error": outcome.error_message, "verdict": "failed"}
    place = job.config["mlflow"]["experiment"]
    return Entry(uuid.uuid4().hex, job.label, place, job.config, tags=tags, status="FAILED", parent=parent)


def _is_skipped(job: Job, error: Exception | None) -> bool:
    """Whether the experiment lets this job's refusal pass. If so, it is noted."""
    is_optional = job.config["feature"]["name"] in job.config.get("optional_features", ())
    if not is_optional or not isinstance(error, BcibenchError):
        return False
    warn(f"Skipped {job.label}, which does not suit this data: {error}")
    return True


def _sweep_record(jobs: Sequence[Job], command: str) -> dict[str, Any]:
    """The same jobs in any order give the same id, so a sweep that is resumed keeps its one parent run."""
    config = jobs[0].config
    settings = sorted(digest({k: value for k, value in job.config.items() if k != "n_jobs"}) for job in jobs)
    keys = list(dict.fromkeys(override.key for job in jobs for override in job.swept))
    over = f" over {', '.join(keys)}" if keys else ""
    datasets = list(dict.fromkeys(job.config["dataset"]["name"] for job in jobs))
    return {
        "id": uuid.uuid4().hex if config["rerun"] else digest(settings),
        "name": user_name(config) or f"sweep{over} on {listing(datasets, 3)}",
        "command": command,
        "keys": keys,
        "n_jobs": len(jobs),
    }
