"""Choosing the finished runs to compare."""

from collections.abc import Sequence
from pathlib import Path

import yaml
from pyarrow import parquet

from bcibench.core.errors import BcibenchError, warn
from bcibench.results import settings as run_settings
from bcibench.results.folder import Result, finished_runs, named_run
from bcibench.results.ranking import facets, score


def choose_runs(output_dir: Path, names: Sequence[str]) -> list[Result]:
    """The named folders; with none, all in `output_dir`, where only the latest of a repeated run counts."""
    if names:
        by_folder = {run.folder: run for run in (named_run(output_dir, name) for name in names)}
        return list(map(_checked, by_folder.values()))
    whole = []
    for run in finished_runs(output_dir):
        try:
            whole.append(_checked(run))
        except BcibenchError as error:
            warn(f"Skipped: {error}")
    latest = {(run.summary["provenance"]["key"], run.summary.get("label")): run for run in whole}
    if not latest:
        raise BcibenchError(
            f"'{output_dir / 'runs'}' holds no finished run. Use `bcibench run` first, or set output_dir=."
        )
    if n_repeats := len(whole) - len(latest):
        warn(f"Left out {n_repeats} earlier cop{'ies' if n_repeats > 1 else 'y'} of repeated runs.")
    return list(latest.values())


def _checked(run: Result) -> Result:
    """Reads what a comparison will need, so that a damaged file is named before anything is ranked."""
    file = "config.yaml"
    try:
        run_settings.settings_of([run])
        file = "predictions.parquet"
        parquet.read_metadata(run.folder / file)
        file = "summary.json"
        facets(run), score(run, "accuracy"), run.summary["subjects"], run.summary["provenance"]["key"]
    except (OSError, ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError) as error:
        raise BcibenchError(
            f"{run.folder / file} is missing or damaged. Repeat that run with rerun=true."
        ) from error
    return run
