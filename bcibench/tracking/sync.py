"""Rebuilding MLflow's view from the folders on disk."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

from bcibench.core.errors import BcibenchError, warn
from bcibench.results.folder import Result, finished_runs
from bcibench.tracking.entries import Entry, analysis_entries, audit_entries, run_entry, sweep_entry
from bcibench.tracking.mlflow_log import MlflowLog
from bcibench.tracking.mlflow_store import tracking_uri
from bcibench.tracking.tracker import describe_failure


def _sweeps(runs: Sequence[Result]) -> list[Entry]:
    members: dict[str, list[Result]] = {}
    for run in runs:
        if run.summary["sweep"]:
            members.setdefault(run.summary["sweep"]["id"], []).append(run)
    parents = (
        sweep_entry(own[0].summary["sweep"], own[0].config["mlflow"]["experiment"], own)
        for own in members.values()
    )
    return [parent for parent in parents if parent]


def _run_entries(runs: Sequence[Result]) -> Iterator[tuple[Result, Entry]]:
    for run in runs:
        try:
            yield run, run_entry(run)
        except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
            warn(f"Skipped: {run.folder} lacks a file, or holds a damaged one.")


def sync(output_dir: Path) -> tuple[int, int]:
    """How many runs were logged, and how many were there already."""
    uri, whole = tracking_uri(output_dir), list(_run_entries(finished_runs(output_dir)))
    entries = [*(entry for _, entry in whole), *audit_entries(output_dir), *analysis_entries(output_dir)]
    try:
        log = MlflowLog(output_dir)
        n_logged = sum(log.log(entry) is not None for entry in entries)
        for parent in _sweeps([run for run, _ in whole]):
            log.close_sweep(parent)
    except Exception as error:
        place = uri.rpartition("@")[2]  # a URI may hold a password
        raise BcibenchError(
            f"Could not log to MLflow at {place} ({describe_failure(error)}). Try again when it is back."
        ) from error
    return n_logged, len(entries) - n_logged
