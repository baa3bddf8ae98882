"""An audit: its settings, running it on a finished run, and its record."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import ALARM_LEVEL
from bcibench.auditing.controls import CONTROLS, run_controls
from bcibench.auditing.permutation import FEWEST_SHUFFLES
from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.core.files import write_json
from bcibench.core.values import as_list
from bcibench.results.audits import AUDIT_FILE, AUDIT_FORMAT
from bcibench.results.folder import Result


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
    """A run and its controls. `record` is the content of `file`, audit.json."""

    result: Result
    record: dict[str, Any]
    file: Path

    @property
    def path(self) -> Path:
        """The audit's folder."""
        return self.file.parent

    @property
    def controls(self) -> dict[str, dict[str, Any]]:
        """Each control's `score`, `verdict` (pass, warn, fail or skipped) and `sentence`, by its name."""
        return self.record["controls"]

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self.controls).T.reindex(columns=["score", "p_value", "verdict", "sentence"])
        return table.to_html(na_rep="", float_format="{:.3f}".format)


def run_audit(audited: AuditedRun, result: Result, settings: AuditSettings, config: dict[str, Any]) -> Audit:
    """Run the controls and write audit.json below the `output_dir` that holds `result`."""
    started = time.time()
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
    file = result.folder.parents[1] / "audits" / result.folder.name / AUDIT_FILE
    write_json(file, record)
    return Audit(result, record, file)


def _entry(finding: Finding) -> dict[str, Any]:
    tested = {} if finding.p_value is None else {"p_value": finding.p_value}
    return {"score": finding.score, "verdict": finding.verdict, **tested, "sentence": finding.sentence} | (
        finding.details
    )
