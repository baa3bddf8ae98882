"""Running one analysis into its result folder."""

import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.folder import write_analysis
from bcibench.config.build import Experiment, build, worker_count
from bcibench.config.compose import Config
from bcibench.config.objects import instantiate
from bcibench.core.digests import versions
from bcibench.core.errors import BcibenchError
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.datasets.base import data_digest
from bcibench.execution.data import list_runs
from bcibench.results import folder as folders
from bcibench.results.folder import Result, make_output_dir
from bcibench.results.labels import label_keys
from bcibench.tracking.entries import analysis_entry
from bcibench.tracking.tracker import Tracker


def build_analysis(config: Config, objects: Mapping[str, Any] | None = None) -> tuple[Analysis, Experiment]:
    """The analysis, and the experiment that the rest of the config stands for."""
    analysis = instantiate("analysis", config["analysis"])
    if not isinstance(analysis, Analysis):
        raise BcibenchError("analysis._target_ must name a subclass of bcibench.analysis.base.Analysis.")
    experiment = build({key: value for key, value in config.items() if key != "analysis"}, objects)
    analysis.check(experiment.dataset, experiment.preprocessing, experiment.method)
    return analysis, experiment


def analyze(
    config: Config, progress: Progress = no_progress, objects: Mapping[str, Any] | None = None
) -> Result:
    analysis, experiment = build_analysis(config, objects)
    output_dir, started = experiment.output_dir, datetime.now(UTC)
    make_output_dir(output_dir)
    with (
        Tracker(output_dir, config["mlflow"]["enabled"]) as tracker,
        Workers(worker_count([experiment])) as workers,
    ):
        runs = list_runs(experiment)
        steps = experiment.preprocessing, experiment.method, experiment.cache
        findings = analysis.run(
            Inputs(experiment.dataset, runs, *steps, workers, progress, config["allow_leak"])
        )
        summary = _summary(config, experiment, findings)
        summary["provenance"] = {
            "id": uuid.uuid4().hex,
            "data_digest": data_digest(experiment.dataset, runs),
            "versions": versions(),
            "started": started.isoformat(),
            "finished": datetime.now(UTC).isoformat(),
        }
        result = write_analysis(findings, summary, config, output_dir, workers, progress)
        tracker.log(analysis_entry(result))
    experiment.cache.trim()
    return result


def _summary(config: Config, experiment: Experiment, findings: Findings) -> dict[str, Any]:
    analysis, dataset = config["analysis"].get("name", "analysis"), config["dataset"]["name"]
    return {
        "format_version": folders.FORMAT_VERSION,
        **label_keys(config, f"{analysis} of {dataset}", []),
        "analysis": analysis,
        "dataset": dataset,
        "simulated": experiment.dataset.simulated,
        "leaks": [*experiment.method.leaks(), *findings.leaks],
        "metrics": findings.metrics,
        "overview": findings.overview.to_dict("records"),
        "conclusions": list(findings.conclusions),
    }
