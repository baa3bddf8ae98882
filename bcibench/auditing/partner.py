"""Pairing each head with another trial of the same class from its partners."""

from dataclasses import dataclass, fields, replace

import numpy as np

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import SUSPICIOUS_LEVEL, against_chance
from bcibench.auditing.label_shuffles import decode
from bcibench.core.digests import digest
from bcibench.core.trials import Trials, trial_positions
from bcibench.trials.design import combined
from bcibench.trials.store import TrialStore

_FEWEST_SWAPPED = 0.8


@dataclass(frozen=True)
class SwappedStore(TrialStore):
    """`sources[subject]`, (n_rows, n_heads), names the row from which each head's signal is taken."""

    sources: dict[str, np.ndarray]

    def trials(self, subject: str) -> Trials:
        trials = super().trials(subject)
        return replace(trials, data=trials.data[self.sources[subject], np.arange(self.n_heads)])

    def content_key(self, subject: str) -> str:
        return digest(super().content_key(subject), self.sources[subject])


def check(audited: AuditedRun) -> Finding:
    store = audited.store
    if store.n_heads < 2:
        return Finding("skipped", "There is only one head.")
    if audited.method.leaks():
        return Finding("skipped", "The run leaks, so its score would survive any swap.")
    sources = swapped_rows(audited)
    if np.vstack([rows != rows[:, :1] for rows in sources.values()])[:, 1].mean() < _FEWEST_SWAPPED:
        return Finding("skipped", "Too few trials have another of their class in the same run and fold.")
    evidence = decode(
        audited,
        audited.method,
        SwappedStore(**{f.name: getattr(store, f.name) for f in fields(store)}, sources=sources),
    )
    real = against_chance(audited.predictions, audited.trials, store.classes, audited.method.seed)
    change = f"With the partner's trial swapped, the score goes from {real.score:.2f} to {evidence.score:.2f}"
    had_lead = real.p_value <= SUSPICIOUS_LEVEL and real.score > real.chance
    # The numbers come first: a model can relate the heads even where its feature is given each alone.
    if had_lead and evidence.score < (real.score + real.chance) / 2:
        sentence = f"{change}: most of its lead needs the heads recorded together."
    elif not audited.method.pipeline.feature.multi_head:
        kept = "most of its lead remains" if had_lead else "it had no clear lead to lose"
        sentence = f"{change}: {kept}. The feature reads each head alone, so it claims no coupling."
    else:
        return evidence.finding(
            "warn",
            f"{change}: the shared task explains most of it, so it is no evidence of coupling between heads.",
            f"{change}: that does not clearly beat chance, but too little is lost to show coupling.",
        )
    return Finding("pass", sentence, evidence.score, evidence.p_value)


def swapped_rows(audited: AuditedRun) -> dict[str, np.ndarray]:
    """Rows trade partners only within their run, class and folds, so that no signal crosses a fold."""
    table, n_heads = audited.store.table, audited.store.n_heads
    sides = np.zeros(len(audited.trials), int)
    for train, test in audited.trial_folds:
        side = np.zeros_like(sides)
        side[train], side[test] = 1, 2
        sides = combined(sides, side)
    table = table.assign(side=sides[trial_positions(audited.trials, table)])
    sources = {}
    for subject, rows in table.groupby("subject", sort=False):
        sources[subject] = np.empty((len(rows), n_heads), int)
        for alike in rows.groupby(["session", "run", "label", "side"]).indices.values():
            for head in range(n_heads):
                sources[subject][alike, head] = np.roll(alike, -(-head * len(alike) // n_heads))
    return sources
