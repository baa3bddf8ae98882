"""The same pipeline on white noise: whatever it still gets right comes from a leak."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bcibench.auditing.altered_datasets import AlteredDataset
from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import SUSPICIOUS_LEVEL, Evidence, against_chance
from bcibench.core.digests import digest
from bcibench.core.recording import Recording
from bcibench.datasets.base import Run

# The same for every recording: a level taken from each would carry the class where the class is the file.
_MICROVOLTS = 20
_DRAWS_TO_DECIDE, _MAX_DRAWS = 3, 8


@dataclass(kw_only=True)
class Noise(AlteredDataset):
    seed: int
    draw: int

    def alter(self, recordings: list[Recording], run: Run) -> list[Recording]:
        rng = np.random.default_rng(int(digest(self.seed, self.draw, run.subject, run.session, run.run), 16))
        return [
            replace(recording, signal=_MICROVOLTS * rng.standard_normal(recording.signal.shape, np.float32))
            for recording in recordings
        ]


def check(audited: AuditedRun) -> Finding:
    evidence = _on_noise(audited, first_draw=0, n_draws=1)
    if evidence.p_value <= SUSPICIOUS_LEVEL and not evidence.is_beyond_doubt:
        # A leak shows again in fresh noise, and luck does not.
        evidence = _on_noise(audited, first_draw=_MAX_DRAWS, n_draws=_DRAWS_TO_DECIDE)
    leaks = " ".join(audited.method.leaks())
    cause = leaks or "Look for a step that sees test labels, or for trials that share signal."
    return evidence.finding(
        "fail",
        f"The pipeline beats chance on pure noise, so it leaks. {cause}",
        "With noise in place of the signal, the pipeline does not beat chance."
        + f" It still declares a leak: {leaks}" * bool(leaks),
    )


def _on_noise(audited: AuditedRun, first_draw: int, n_draws: int) -> Evidence:
    """A small data set gets more than `n_draws`, counted as further subjects, until a leak could show."""
    predictions, tables = [], []
    settings = replace(audited.store.preprocessing, reject=None)
    for draw in range(first_draw, first_draw + _MAX_DRAWS):
        store = audited.open(
            Noise(original=audited.store.dataset, seed=audited.method.seed, draw=draw), settings
        )
        predictions.append(_renamed(audited.predict(audited.method, store), draw))
        tables.append(_renamed(store.table, draw))
        predicted, table = (pd.concat(parts, ignore_index=True) for parts in (predictions, tables))
        evidence = against_chance(predicted, table, store.classes, audited.method.seed)
        if evidence.can_fire and len(tables) >= n_draws:
            break
    return evidence


def _renamed(table: pd.DataFrame, draw: int) -> pd.DataFrame:
    return table.assign(subject=f"{draw}/" + table["subject"])
