"""Rebuilding MLflow's view from the folders on disk."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

from bcibench.core.errors import BcibenchError, warn
from bcibench.results.folder import Result, finished_runs
from bcibench.tracking.decoder_entries import decoder_entries
from bcibench.tracking.entries import Entry, analysis_entries, audit_entries, run_entry, sweep_entry
from bcibench.tracking.mlflow_log import MlflowLog
from bcibench.tracking.mlflow_store import describe_failure, is_server, tracking_uri, without_password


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


def log_folders(log: MlflowLog, output_dir: Path) -> tuple[int, int]:
    """How many runs were logged, and how many were there already."""
    whole = list(_run_entries(finished_runs(output_dir)))
    entries = [entry for _, entry in whole]
    entries += [*audit_entries(output_dir), *analysis_entries(output_dir), *decoder_entries(output_dir)]
    n_logged = sum(log.log(entry) for entry in entries)
    for parent in _sweeps([run for run, _ in whole]):
        log.close_sweep(parent)
    return n_logged, len(entries) - n_logged


def sync(output_dir: Path) -> tuple[int, int]:
    uri = tracking_uri(output_dir)
    try:
        return log_folders(MlflowLog(output_dir), output_dir)
    except BcibenchError:
        raise
    except Exception as error:
        advice = " Try again when it is back." if is_server(uri) else ""
        raise BcibenchError(
            f"Could not log to MLflow at {without_password(uri)} ({describe_failure(error)}).{advice}"
        ) from error
