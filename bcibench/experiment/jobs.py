"""Running jobs to their end: a finished run is reused, and an error is caught."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from bcibench.experiment.build import Experiment
from bcibench.experiment.compose import Job
from bcibench.experiment.runner import Runner, store_key
from bcibench.results.figures import draw_run

# In a job this quick, summing up and drawing take about as long as the folds.
_QUICK_SECONDS = 2
_Task = tuple[Job, Experiment]


def run_job(runner: Runner, job: Job, experiment: Experiment, sweep: dict[str, Any] | None) -> Job:
    """`sweep` describes the sweep that the job belongs to, if any, for its record."""
    figures = experiment.config["figures"]
    all_figures = figures == "all" or (figures == "auto" and sweep is None)
    try:
        if result := runner.finished(experiment):
            draw_run(result, all_figures)
            return replace(job, result=result, was_reused=True)
        place = sweep and {**sweep, "swept": {override.key: override.text for override in job.swept}}
        return replace(job, result=runner.run(experiment, all_figures, place, job.command))
    except Exception as error:
        return replace(job, error=error)


def run_jobs(
    runner: Runner, jobs: Sequence[Job], experiments: Sequence[Experiment], sweep: dict[str, Any] | None
) -> Iterator[Job]:
    """The workers share each job's folds. Once a job has proved quick, they take whole jobs of its kind."""
    for _, alike in groupby(zip(jobs, experiments, strict=True), lambda task: _kind(task[1])):
        waiting = list(alike)
        while waiting:
            yield (ended := run_job(runner, *waiting.pop(0), sweep))
            if _was_quick(ended) and 1 < runner.workers.n_jobs <= len(waiting):
                waiting = yield from _side_by_side(runner, waiting, sweep)
                yield from (run_job(runner, *task, sweep) for task in waiting)
                break


def _kind(experiment: Experiment) -> tuple[Any, ...]:
    config = experiment.config
    return store_key(experiment), experiment.name, config["alignment"], config["tune"]


def _was_quick(ended: Job) -> bool:
    if ended.result is None or ended.was_reused:
        return False
    return bool(ended.result.summary["provenance"]["seconds"]["evaluation"] < _QUICK_SECONDS)


def _side_by_side(
    runner: Runner, tasks: list[_Task], sweep: dict[str, Any] | None
) -> Generator[Job, None, list[_Task]]:
    """Returns the tasks that did not end, because a worker died or its error could not be sent back."""
    left, work = dict(enumerate(tasks)), partial(_run_task, runner.for_worker(tasks[0][1]), sweep)
    with suppress(Exception):
        for position, ended in runner.workers.as_completed(work, tasks):
            del left[position]
            runner.progress("Jobs", len(tasks) - len(left), len(tasks))
            yield ended
    return list(left.values())


def _run_task(runner: Runner, sweep: dict[str, Any] | None, task: _Task) -> Job:
    return run_job(runner, *task, sweep)
