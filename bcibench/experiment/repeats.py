"""Recognising a finished run that is asked for again, without the seconds that building its estimators takes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bcibench.core.digests import RESULT_CODE, code_digest, digest
from bcibench.core.errors import BcibenchError, warn
from bcibench.datasets.base import data_digest
from bcibench.experiment.compose import Job, folder_name
from bcibench.experiment.objects import instantiate
from bcibench.results.figures import draw_run
from bcibench.results.folder import Result, equal_runs, finished_runs, output_dir


def request_digest(job: Job) -> str | None:
    """Of the config as it was composed, and of the code. None where code of the user's own may take part."""
    if job.objects or not all(target.startswith("bcibench.") for target in _targets(job.config)):
        return None
    return digest(job.config | {"rerun": False}, code_digest(*RESULT_CODE))


def _targets(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and node.get("_target_"):
        yield str(node["_target_"])
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _targets(child)


def repeated_result(job: Job) -> Result | None:
    """The latest run, if it was made from this very request and the data is as it was then."""
    config = job.config
    if job.request is None or config["rerun"] is not False:
        return None
    alike = finished_runs(output_dir(config), f"{folder_name(config)}-*")
    keys = [run.summary["provenance"]["key"] for run in alike if _answers(run, job)]
    result = next(iter(equal_runs(output_dir(config), keys[-1])), None) if keys else None
    if result is None or not _answers(result, job):
        return None
    with suppress(BcibenchError, OSError):  # the usual way reports it
        dataset = instantiate("dataset", config["dataset"])
        if data_digest(dataset, dataset.runs()) == result.summary["provenance"]["data_digest"]:
            if notice := dataset.notice():
                warn(notice)
            draw_run(result, config["figures"] != "minimal")
            return result
    return None


def _answers(run: Result, job: Job) -> bool:
    return bool(run.summary["provenance"].get("request") == job.request)
