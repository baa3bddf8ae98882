"""Rebuilding MLflow's view from the folders on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import yaml

from bcibench.core.errors import BcibenchError, warn
from bcibench.results.folder import Result, finished_runs
from bcibench.tracking.decoder_entries import decoder_entry, decoder_folders
from bcibench.tracking.entries import Entry, analysis_entry, run_entry, stored_audit_entry, sweep_entry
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


def _entries(describe: Callable[[Path], Entry], folders: Iterable[Path]) -> Iterator[Entry]:
    """A damaged or newer folder is skipped with a warning."""
    for folder in folders:
        try:
            yield describe(folder)
        except BcibenchError as error:
            warn(f"Skipped: {error}")
        except (OSError, ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError):
            warn(f"Skipped: {folder} lacks a file, or holds a damaged one.")


def log_folders(log: MlflowLog, output_dir: Path) -> tuple[int, int]:
    """How many runs were logged, and how many were there already."""
    runs = {run.folder: run for run in finished_runs(output_dir)}
    entries = list(_entries(lambda folder: run_entry(runs[folder]), runs))
    sweeps = _sweeps([runs[entry.folder] for entry in entries if entry.folder])
    entries += _entries(stored_audit_entry, sorted(output_dir.glob("audits/*/")))
    entries += _entries(
        lambda folder: analysis_entry(Result.open(folder)), sorted(output_dir.glob("analyses/*/"))
    )
    entries += _entries(decoder_entry, decoder_folders(output_dir))
    n_logged = sum(log.log(entry) for entry in entries)
    for parent in sweeps:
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
