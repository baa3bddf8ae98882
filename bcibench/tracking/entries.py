"""What MLflow is told of each kind of folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from bcibench.core.errors import BcibenchError
from bcibench.core.text import method_name, slug
from bcibench.results.audits import AUDIT_FILE, AUDIT_FORMAT, with_verdict
from bcibench.results.folder import Result, read_json
from bcibench.results.ranking import Ranking, comparable_sets
from bcibench.results.sweep_ranking import has_rivals
from bcibench.results.verdict import primary_metric, shared_metric, short_verdict
from bcibench.tracking import descriptions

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
        description: Markdown for the top of its page.
        labels: The user's own tags.
        data: The name and digest of its data set, logged as an input.
        draw: Writes a figure to the path given, which becomes an artifact.
        first_name: What the first release called this run. A run with any other name was renamed by its user.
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
    description: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    data: tuple[str, str] | None = None
    draw: Callable[[Path], object] | None = None
    first_name: str = ""


def sweep_entry(
    sweep: Mapping[str, Any] | None, experiment: str, runs: Sequence[Result] = ()
) -> Entry | None:
    """The parent run of a sweep, from its `id`, `name`, `command` and `n_jobs`, and its finished runs."""
    if sweep is None:
        return None
    tags = {"kind": "sweep", "command": sweep["command"]}
    entry = Entry(sweep["id"], sweep["name"], experiment, {"jobs": sweep["n_jobs"]}, tags=tags)
    if not runs:
        return entry
    sets = comparable_sets(runs)
    clean = [own for own in sets if not own.is_leaky]
    keys = sweep.get("keys") or list(dict.fromkeys(key for run in runs for key in _swept(run)))
    for column in "dataset", "method", "evaluation":
        tags[column] = ", ".join(
            dict.fromkeys(_columns(run.summary)[column] for own in sets for run in own.runs)
        )
    tags |= {"metric": shared_metric(run.summary for run in runs), "verdict": _sweep_verdict(clean)}
    return replace(
        entry,
        metrics=_best_scores(clean),
        description=descriptions.sweep_description(sets, keys, sweep["command"]),
        labels=runs[0].summary.get("tags", {}),
        draw=partial(_draw_sweep, sets=clean, keys=keys) if clean and keys else None,
    )


def _sweep_verdict(sets: Sequence[Ranking]) -> str:
    if not sets:
        return "leaky"
    if has_rivals(sets):
        return f"optimistic: best of {max(len(own.methods) for own in sets)}"
    return ", ".join(dict.fromkeys(short_verdict(own.methods[0].summary) for own in sets))


def _best_scores(sets: Sequence[Ranking]) -> dict[str, float]:
    """Scores on different data are no rivals, so each set has its own best."""
    scores = [own.methods[0].metrics[shared_metric(method.summary for method in own.methods)] for own in sets]
    if len(sets) == 1:
        return {"best_score_optimistic": scores[0]}
    return {
        f"best_score_optimistic/{number}-{slug(own.methods[0].summary['dataset'])}": score
        for number, (own, score) in enumerate(zip(sets, scores, strict=True), 1)
    }


def _swept(run: Result) -> Mapping[str, str]:
    return (run.summary["sweep"] or {}).get("swept", {})


def _draw_sweep(path: Path, sets: Sequence[Ranking], keys: Sequence[str]) -> None:
    from bcibench.results.sweep_figure import draw_sweep

    draw_sweep(path, [method for own in sets for method in own.methods], keys)


def _columns(summary: dict[str, Any]) -> dict[str, str]:
    return {
        "dataset": summary["dataset"],
        "method": method_name(summary["feature"], summary["model"]),
        "evaluation": summary["evaluation"],
    }


def _span(summary: dict[str, Any]) -> tuple[float, float]:
    started, finished = (
        datetime.fromisoformat(summary["provenance"][key]) for key in ("started", "finished")
    )
    return started.timestamp(), finished.timestamp()


def run_entry(result: Result) -> Entry:
    summary, config = result.summary, result.config
    metrics = {**summary["metrics"], **summary["other_metrics"], "chance_bound": summary["chance_bound"]}
    metrics["p_value"] = summary.get("p_value")
    metrics["score"] = None if summary["leaks"] else round(summary["metrics"][primary_metric(summary)], 4)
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
    tags = {key: summary[key] for key in ("feature", "model", "simulated", "target_access")} | _columns(
        summary
    )
    tags |= {"verdict": short_verdict(summary), "metric": primary_metric(summary)}
    tags |= {"leaky": bool(summary["leaks"]), "folder": result.folder.resolve()}
    if summary["leaks"]:
        tags["leaks"] = " ".join(summary["leaks"])
    experiment = config["mlflow"]["experiment"]
    return Entry(
        summary["provenance"]["id"],
        descriptions.run_name(summary),
        experiment,
        params,
        metrics,
        tags,
        result.folder,
        parent=sweep_entry(summary["sweep"], experiment),
        span=_span(summary),
        description=descriptions.run_description(result),
        labels=summary.get("tags", {}),
        data=(summary["dataset"], summary["provenance"]["data_digest"]),
        first_name=descriptions.marked_if_leaky(summary["name"], summary),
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
        {"audited_run": record["run"], "audit": worst, "kind": "audit", "verdict": f"audit: {worst}"}
        | {f"audit/{name}": control["verdict"] for name, control in controls.items()},
        folder,
        span=(record["started"], record["finished"]),
    )


def stored_audit_entry(folder: Path) -> Entry:
    record = read_json(folder / AUDIT_FILE)
    if record["format_version"] > AUDIT_FORMAT:
        raise BcibenchError(f"{folder / AUDIT_FILE} is from a newer bcibench.")
    return audit_entry(record, folder)


def analysis_entry(result: Result) -> Entry:
    summary, provenance = result.summary, result.summary["provenance"]
    tags = {key: summary[key] for key in ("analysis", "dataset", "simulated")}
    tags |= {"kind": "analysis", "leaky": bool(summary["leaks"]), "folder": result.folder.resolve()}
    return Entry(
        provenance["id"],
        descriptions.marked_if_leaky(summary["name"], summary),
        result.config["mlflow"]["experiment"],
        result.config,
        summary["metrics"],
        tags,
        result.folder,
        span=_span(summary),
        description="\n\n".join(map(descriptions.plain, summary.get("conclusions", ()))),
        labels=summary.get("tags", {}),
        data=(summary["dataset"], provenance["data_digest"]),
    )
