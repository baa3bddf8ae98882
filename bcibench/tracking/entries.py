"""What MLflow is told of each kind of folder."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from bcibench.core.errors import BcibenchError, warn
from bcibench.core.text import slug
from bcibench.results.audits import AUDIT_FILE, AUDIT_FORMAT, with_verdict
from bcibench.results.folder import ANALYSES, SUMMARY, Result

_MAX_CURVE_FOLDS = 10


@dataclass(frozen=True)
class Entry:
    """What becomes one MLflow run.

    Attributes:
        id: An entry whose id is already there, finished, is not logged again.
        params: May be nested.
        metrics: A list is logged step by step.
        folder: Its files become the artifacts.
        model: A saved decoder, logged as an MLflow model and under the artifact `model`.
        parent: Logged first if it is not there, and left running until it is logged itself.
        span: Start and end, in seconds since 1970; None is now.
    """

    id: str
    name: str
    experiment: str = "bcibench"
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)
    folder: Path | None = None
    model: Path | None = None
    status: str = "FINISHED"
    parent: "Entry | None" = None
    span: tuple[float, float] | None = None


def sweep_entry(sweep: Mapping[str, Any] | None, experiment: str) -> Entry | None:
    """The parent run of a sweep, from its `id`, `name`, `command` and `n_jobs`."""
    if sweep is None:
        return None
    return Entry(
        sweep["id"], sweep["name"], experiment, {"command": sweep["command"], "jobs": sweep["n_jobs"]}
    )


def run_entry(result: Result) -> Entry:
    summary, config = result.summary, result.config
    metrics = {**summary["metrics"], **summary["other_metrics"], "chance_bound": summary["chance_bound"]}
    metrics["p_value"] = summary.get("p_value")
    for name, (low, high) in summary["intervals"].items():
        metrics |= {f"interval/{name}_low": low, f"interval/{name}_high": high}
    for position, (subject, scores) in enumerate(summary["subjects"].items()):
        key = subject if slug(subject) == subject else f"{slug(subject)}_{position}"
        metrics |= {f"subject/{key}/{name}": scores[name] for name in summary["metrics"]}
    for point in summary.get("transfer", ()):
        metrics[f"transfer/{point['trained_on']}/accuracy_{point['n_calibration']}"] = point["accuracy"]
    params = {
        **config,
        "chosen": {record["name"]: record["chosen"] for record in result.folds if "chosen" in record},
    }
    for record in result.folds[:_MAX_CURVE_FOLDS]:
        for item in record["diagnostics"]:
            for label, curve in (
                zip(item["rows"], item["values"], strict=True) if item["kind"] == "curves" else ()
            ):
                metrics[f"{slug(item['name'])}/{slug(record['name'])}/{slug(label)}"] = curve
    tags = {
        key: summary[key]
        for key in ("dataset", "feature", "model", "evaluation", "simulated", "target_access")
    }
    tags |= {"leaky": bool(summary["leaks"]), "folder": result.folder.resolve()}
    if summary["leaks"]:
        tags["leaks"] = " ".join(summary["leaks"])
    provenance = summary["provenance"]
    started, finished = (
        datetime.fromisoformat(provenance[key]).timestamp() for key in ("started", "finished")
    )
    name = summary["name"] + " LEAKY" * bool(summary["leaks"])
    experiment = config["mlflow"]["experiment"]
    parent = sweep_entry(summary["sweep"], experiment)
    return Entry(
        provenance["id"],
        name,
        experiment,
        params,
        metrics,
        tags,
        result.folder,
        parent=parent,
        span=(started, finished),
    )


def audit_entry(record: dict[str, Any], folder: Path) -> Entry:
    controls = record["controls"]
    worst = next((v for v in ("fail", "warn", "pass") if with_verdict(record, v)), "skipped")
    return Entry(
        record["id"],
        f"audit of {record['name']}",
        record["mlflow_experiment"],
        {"audit": record["settings"]},
        {f"audit/{name}/{key}": controls[name].get(key) for name in controls for key in ("score", "p_value")},
        {"audited_run": record["run"], "audit": worst}
        | {f"audit/{name}": control["verdict"] for name, control in controls.items()},
        folder,
        span=(record["started"], record["finished"]),
    )


def audit_entries(output_dir: Path) -> Iterator[Entry]:
    """Of the audits on disk. A damaged or newer one is skipped with a warning."""
    for file in sorted((output_dir / "audits").glob(f"*/{AUDIT_FILE}")):
        try:
            record = json.loads(file.read_text(encoding="utf-8"))
            if record["format_version"] > AUDIT_FORMAT:
                warn(f"Skipped: {file} is from a newer bcibench.")
            else:
                yield audit_entry(record, file.parent)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            warn(f"Skipped: {file} is not a readable audit.")


def analysis_entry(result: Result) -> Entry:
    summary, provenance = result.summary, result.summary["provenance"]
    tags = {key: summary[key] for key in ("analysis", "dataset", "simulated")}
    tags |= {"kind": "analysis", "leaky": bool(summary["leaks"]), "folder": result.folder.resolve()}
    started, finished = (
        datetime.fromisoformat(provenance[key]).timestamp() for key in ("started", "finished")
    )
    return Entry(
        provenance["id"],
        summary["name"] + " LEAKY" * bool(summary["leaks"]),
        result.config["mlflow"]["experiment"],
        result.config,
        summary["metrics"],
        tags,
        result.folder,
        span=(started, finished),
    )


def analysis_entries(output_dir: Path) -> Iterator[Entry]:
    """Of the analyses on disk. A damaged or newer one is skipped with a warning."""
    for file in sorted((output_dir / ANALYSES).glob(f"*/{SUMMARY}")):
        try:
            yield analysis_entry(Result.open(file.parent))
        except BcibenchError as error:
            warn(f"Skipped: {error}")
        except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
            warn(f"Skipped: {file.parent} is not a readable analysis.")
