"""The controls by name, and running them."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import replace

from bcibench.auditing import eyes, muscle, noise, order, overlap, partner, permutation, precue
from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.core.errors import BcibenchError, BcibenchWarning

CONTROLS: dict[str, Callable[[AuditedRun], Finding]] = {
    "permutation": permutation.check,
    "noise": noise.check,
    "precue": precue.check,
    "eyes": eyes.check,
    "muscle": muscle.check,
    "order": order.check,
    "overlap": overlap.check,
    "partner": partner.check,
}


def run_controls(audited: AuditedRun, chosen: Collection[str]) -> dict[str, Finding]:
    """A finding for every control; those not `chosen` are skipped."""
    return {
        name: _run(name, audited) if name in chosen else Finding("skipped", "It is not in audit.controls.")
        for name in CONTROLS
    }


def _run(name: str, audited: AuditedRun) -> Finding:
    def progress(step: str, done: int, total: int) -> None:
        audited.progress(f"{name}: {step}", done, total)

    progress("Starting", 0, 1)
    with warnings.catch_warnings():
        # Notes on a control's altered data would read as if they were about the run.
        warnings.simplefilter("ignore", BcibenchWarning)
        try:
            return CONTROLS[name](replace(audited, progress=progress))
        except BcibenchError as error:
            return Finding("skipped", f"It could not run. {error}")
