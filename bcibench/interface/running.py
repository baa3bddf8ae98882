"""Running the jobs of one call, with MLflow beside them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from bcibench.config.compose import Composer, Job
from bcibench.config.unread import note_for_other_commands
from bcibench.core.errors import BcibenchError, warn
from bcibench.core.progress import Progress
from bcibench.results.folder import output_dir
from bcibench.tracking.tracker import FOR_FIGURES, Tracker


@contextmanager
def running(
    composer: Composer, jobs: Sequence[Job], command: str | None
) -> Iterator[Callable[[Progress], Iterator[Job]]]:
    """Gives a function that runs the jobs and yields each as it ends. Leaving waits for MLflow.

    Args:
        command: What was typed, for a sweep; None for a single run.
    """
    config = jobs[0].config
    note_for_other_commands(jobs[0].command)
    # Started first, the tracker does its imports while this process imports the scientific stack.
    ahead = () if command is None else FOR_FIGURES
    with Tracker(output_dir(config), config["mlflow"]["enabled"], wait=True, ahead=ahead) as tracker:
        from bcibench.execution.sweep import Sweep

        sweep = Sweep(composer, jobs, command)
        yield lambda progress: _noting_reuse(sweep.run(tracker, progress))


def _noting_reuse(ended: Iterable[Job]) -> Iterator[Job]:
    n_reused = 0
    for job in ended:
        n_reused += job.was_reused
        yield job
    if n_reused:
        warn(
            f"Reused {n_reused} finished run{'s' * (n_reused > 1)} with the same data, settings and "
            "code. Set rerun=true to run again."
        )


def raise_failures(ended: Sequence[Job], is_sweep: bool) -> None:
    failed = [job for job in ended if job.error]
    if failed and not is_sweep:
        raise failed[0].error or AssertionError
    if failed:
        raise BcibenchError(
            f"{len(failed)} of {len(ended)} jobs failed. The same command again runs only those. "
            f"The first was {failed[0].label}: {failed[0].error_message}"
        ) from failed[0].error
