"""Rebuilding MLflow's view from the folders on disk."""

from collections.abc import Iterator
from pathlib import Path

from bcibench.core.errors import BcibenchError
from bcibench.results.folder import finished_runs
from bcibench.tracking.entries import Entry, analysis_entries, audit_entries, run_entry
from bcibench.tracking.mlflow_log import MlflowLog
from bcibench.tracking.mlflow_store import tracking_uri
from bcibench.tracking.tracker import describe_failure


def _entries(output_dir: Path) -> Iterator[Entry]:
    yield from map(run_entry, finished_runs(output_dir))
    yield from audit_entries(output_dir)
    yield from analysis_entries(output_dir)


def sync(output_dir: Path) -> tuple[int, int]:
    """How many runs were logged, and how many were there already."""
    uri, entries = tracking_uri(output_dir), list(_entries(output_dir))
    try:
        log = MlflowLog(output_dir)
        n_logged = sum(log.log(entry) is not None for entry in entries)
        for parent in {entry.parent.id: entry.parent for entry in entries if entry.parent}.values():
            log.close_sweep(parent)
    except Exception as error:
        place = uri.rpartition("@")[2]  # a URI may hold a password
        raise BcibenchError(
            f"Could not log to MLflow at {place} ({describe_failure(error)}). Try again when it is back."
        ) from error
    return n_logged, len(entries) - n_logged
