"""Running jobs to their end: a finished run is reused, and an error is caught."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from bcibench.config.build import Experiment
from bcibench.config.compose import Job
from bcibench.execution.runner import Runner, family_key, store_key
from bcibench.results.figures import draw_run

# In a job this quick, summing up and drawing take about as long as the folds.
_QUICK_SECONDS = 2
_Family = list[tuple[Job, Experiment]]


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
    """Jobs that differ in the model alone run together, as a family.

    The workers share a family's folds. Once one has proved quick, they take whole families of its kind.
    """
    families: dict[str | int, _Family] = {}
    for position, (job, experiment) in enumerate(zip(jobs, experiments, strict=True)):
        families.setdefault(family_key(experiment) or position, []).append((job, experiment))
    for _, alike in groupby(families.values(), lambda family: _kind(family[0][1])):
        waiting = list(alike)
        while 1 < runner.workers.n_jobs < len(waiting):
            if 0 < _evaluate(runner, waiting[0]) < _QUICK_SECONDS:
                # The first has little left to do, and so fills the gap at the end.
                waiting = yield from _side_by_side(runner, [*waiting[1:], waiting[0]], sweep)
                break
            yield from (run_job(runner, *member, sweep) for member in waiting.pop(0))
        for family in waiting:
            yield from _run_family(runner, sweep, family)


def _evaluate(runner: Runner, family: _Family) -> float:
    """Seconds per job; 0 if none was evaluated. After an error each job runs alone, so that it ends only its own."""
    with suppress(Exception):
        if pending := [experiment for _, experiment in family if runner.is_pending(experiment)]:
            return runner.evaluate(pending)
    return 0


def _run_family(runner: Runner, sweep: dict[str, Any] | None, family: _Family) -> Iterator[Job]:
    if len(family) > 1:
        _evaluate(runner, family)
    return (run_job(runner, *member, sweep) for member in family)


def _kind(experiment: Experiment) -> tuple[Any, ...]:
    config = experiment.config
    return store_key(experiment), experiment.name, config["alignment"], config["tune"]


def _side_by_side(
    runner: Runner, families: list[_Family], sweep: dict[str, Any] | None
) -> Generator[Job, None, list[_Family]]:
    """Returns the families that did not end, because a worker died or its error could not be sent back."""
    left, work = (
        dict(enumerate(families)),
        partial(_run_in_worker, runner.for_worker(families[0][0][1]), sweep),
    )
    n_jobs = sum(map(len, families))
    with suppress(Exception):
        for position, ended in runner.workers.as_completed(work, families):
            del left[position]
            runner.progress("Jobs", n_jobs - sum(map(len, left.values())), n_jobs)
            yield from ended
    return list(left.values())


def _run_in_worker(runner: Runner, sweep: dict[str, Any] | None, family: _Family) -> list[Job]:
    return list(_run_family(runner, sweep, family))
