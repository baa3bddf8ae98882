"""Auditing one experiment: its run, the controls, and the record of both."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import ALARM_LEVEL
from bcibench.auditing.controls import CONTROLS, run_controls
from bcibench.auditing.permutation import FEWEST_SHUFFLES
from bcibench.core.errors import BcibenchError, check_choice, check_number, warn
from bcibench.core.files import write_json
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.core.values import as_list
from bcibench.experiment.build import build, instantiate
from bcibench.experiment.compose import Job
from bcibench.experiment.jobs import run_job
from bcibench.experiment.runner import Runner
from bcibench.results.audits import AUDIT_FILE, AUDIT_FORMAT
from bcibench.results.folder import Result, make_output_dir
from bcibench.tracking.entries import audit_entry
from bcibench.tracking.tracker import Tracker


@dataclass(frozen=True)
class AuditSettings:
    """The `audit` block of conf/config.yaml."""

    controls: Sequence[str] | str | None = None
    permutations: int = 1000
    budget: float | None = 300

    def __post_init__(self) -> None:
        if not self.chosen:
            raise BcibenchError("audit.controls is empty. List some controls, or set it to null for all.")
        for name in self.chosen:
            check_choice("An entry of audit.controls", name, CONTROLS)
        check_number("audit.permutations", self.permutations, FEWEST_SHUFFLES, integer=True)
        if self.budget is not None:
            check_number("audit.budget (seconds)", self.budget, above=0)

    @property
    def chosen(self) -> list[str]:
        return list(CONTROLS) if self.controls is None else as_list(self.controls)


@dataclass(frozen=True)
class Audit:
    """`record` is the content of `file`."""

    result: Result
    record: dict[str, Any]
    file: Path


def audit(job: Job, progress: Progress = no_progress) -> Audit:
    """Run the job unless it is finished, then its controls; write audit.json, and log both to MLflow."""
    config, started = job.config, time.time()
    settings = instantiate("audit", config.get("audit") or {}, AuditSettings)
    experiment = build(config)
    make_output_dir(experiment.output_dir)
    with Tracker(experiment.output_dir, config["mlflow"]["enabled"]) as tracker:
        with Workers(config["n_jobs"]) as workers:
            runner = Runner(workers, progress)
            report = run_job(runner, job, experiment, None)
            if (result := report.result) is None:
                raise report.error or BcibenchError(report.message)
            if report.was_reused:
                warn("Reused a finished run with the same data, settings and code; only the controls run.")
            tracker.log_run(result)
            store, limits = runner.store(experiment), (settings.permutations, settings.budget)
            audited = AuditedRun(experiment.method, store, result.predictions, *limits, workers, progress)
            findings = run_controls(audited, settings.chosen)
        record = {
            "format_version": AUDIT_FORMAT,
            "run": result.folder.name,
            "key": result.summary["provenance"]["key"],
            "id": uuid.uuid4().hex,
            "name": result.summary["name"],
            "mlflow_experiment": config["mlflow"]["experiment"],
            "started": started,
            "finished": time.time(),
            "settings": asdict(settings),
            "alarm_level": ALARM_LEVEL,
            "controls": {name: _entry(finding) for name, finding in findings.items()},
        }
        file = experiment.output_dir / "audits" / result.folder.name / AUDIT_FILE
        write_json(file, record)
        tracker.log(audit_entry(record, file.parent))
    experiment.cache.trim()
    return Audit(result, record, file)


def _entry(finding: Finding) -> dict[str, Any]:
    tested = {} if finding.p_value is None else {"p_value": finding.p_value}
    return {"score": finding.score, "verdict": finding.verdict, **tested, "sentence": finding.sentence} | (
        finding.details
    )
