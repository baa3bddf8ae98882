"""An experiment's recordings, and its trials."""

from collections.abc import Sequence

from bcibench.config.build import Experiment
from bcibench.core.errors import warn
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.datasets.base import Run
from bcibench.execution.paradigm_note import note_misfit
from bcibench.trials.store import TrialStore


def list_runs(experiment: Experiment) -> list[Run]:
    """May download."""
    if notice := experiment.dataset.notice():
        warn(notice)
    return experiment.dataset.runs()


def open_store(
    experiment: Experiment,
    workers: Workers | None = None,
    progress: Progress = no_progress,
    runs: Sequence[Run] | None = None,
) -> TrialStore:
    runs = list_runs(experiment) if runs is None else runs
    store = TrialStore.open(
        experiment.dataset, experiment.preprocessing, experiment.cache, workers, progress, runs
    )
    note_misfit(experiment.config["paradigm"]["name"], store)
    return store
