"""The verdicts that `bcibench audit` left for runs."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bcibench.core.errors import warn
from bcibench.results.audits import AUDIT_FILE, AUDIT_FORMAT
from bcibench.results.folder import Result
from bcibench.results.seeds import MethodResult
from bcibench.results.wording import count

_WORST_FIRST = ("fail", "warn", "pass", "skipped")


@dataclass(frozen=True)
class Control:
    name: str
    verdict: str
    score: float
    p: float
    sentence: str


Audits = dict[Path, list[Control]]


def find_audits(runs: Sequence[Result], output_dir: Path) -> Audits:
    """By run folder. An audit also holds for a repeat of its run, which has the same key."""
    roots = {root.resolve() for root in (output_dir, *(run.folder.parent.parent for run in runs))}
    files = [file for root in roots for file in root.glob(f"audits/*/{AUDIT_FILE}")]
    by_key: dict[str, dict[str, list[Control]]] = {}
    for file in sorted(files, key=lambda file: file.stat().st_mtime):
        try:
            key, controls = _read(file)
            by_key.setdefault(key, {})[file.parent.name] = controls
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            warn(f"Skipped {file}: it is damaged, or from a newer bcibench. Run the audit again.")
    return {
        run.folder: found.get(run.folder.name, list(found.values())[-1])
        for run in runs
        if (found := by_key.get(run.summary["provenance"]["key"]))
    }


def _read(file: Path) -> tuple[str, list[Control]]:
    audit = json.loads(file.read_text(encoding="utf-8"))
    controls = []
    for name, own in audit["controls"].items():
        score, p = (math.nan if own.get(key) is None else float(own[key]) for key in ("score", "p_value"))
        controls.append(Control(name, own["verdict"], score, p, str(own.get("sentence", ""))))
    if audit["format_version"] > AUDIT_FORMAT or not {c.verdict for c in controls} <= set(_WORST_FIRST):
        raise ValueError(file)
    return audit["key"], controls


def controls_of(method: MethodResult, audits: Audits) -> list[Control]:
    """Those of every seed that was audited."""
    return [control for run in method.seeds for control in audits.get(run.folder, [])]


def worst_verdict(controls: Sequence[Control]) -> str:
    """The worst verdict, with the controls that gave it: `warn: eyes`."""
    for verdict in _WORST_FIRST:
        if names := dict.fromkeys(control.name for control in controls if control.verdict == verdict):
            if verdict == "pass":  # an audit may have run few of its controls
                return f"pass: {count(len(names), 'control')}"
            return verdict if verdict == "skipped" else f"{verdict}: {', '.join(names)}"
    return "not audited"
