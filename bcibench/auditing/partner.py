"""Pairing each head with another trial of the same class from its partners, and from strangers."""

from dataclasses import dataclass, fields, replace
from itertools import product

import numpy as np
import pandas as pd

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import SUSPICIOUS_LEVEL, against_chance
from bcibench.auditing.label_shuffles import decode
from bcibench.core.digests import digest
from bcibench.core.trials import Trials, trial_positions
from bcibench.trials.design import combined
from bcibench.trials.store import TrialStore

_FEWEST_SWAPPED = 0.8
Loan = tuple[int, str, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class SwappedStore(TrialStore):
    """`sources[subject]`, (n_rows, n_heads), names the row from which each head's signal is taken."""

    sources: dict[str, np.ndarray]

    def trials(self, subject: str) -> Trials:
        trials = super().trials(subject)
        return replace(trials, data=trials.data[self.sources[subject], np.arange(self.n_heads)])

    def content_key(self, subject: str) -> str:
        return digest(super().content_key(subject), self.sources[subject])


@dataclass(frozen=True)
class StrangersStore(SwappedStore):
    """Every head but the first is taken from another pair, as far as that has trials of the class.

    `strangers[subject]` lists a head, the subject that gives it, the rows that get it and the rows that give it.
    """

    strangers: dict[str, list[Loan]]
    everyone: TrialStore  # stays whole when this store is narrowed to some subjects

    def trials(self, subject: str) -> Trials:
        trials = super().trials(subject)
        for head, giver, rows, given in self.strangers[subject]:
            trials.data[rows, head] = self.everyone.trials(giver).data[given, head]
        return trials

    def content_key(self, subject: str) -> str:
        givers = [self.everyone.content_key(giver) for _, giver, _, _ in self.strangers[subject]]
        return digest(super().content_key(subject), givers)


def check(audited: AuditedRun) -> Finding:
    store = audited.store
    if store.n_heads < 2:
        return Finding("skipped", "There is only one head.")
    if audited.method.leaks():
        return Finding("skipped", "The run leaks, so its score would survive any swap.")
    sources = swapped_rows(audited)
    if np.vstack([rows != rows[:, :1] for rows in sources.values()])[:, 1].mean() < _FEWEST_SWAPPED:
        return Finding("skipped", "Too few trials have another of their class in the same run and fold.")
    parts = {field.name: getattr(store, field.name) for field in fields(store)}
    evidence = decode(audited, audited.method, SwappedStore(**parts, sources=sources))
    real = against_chance(audited.predictions, audited.trials, store.classes, audited.method.seed)
    change = f"With the partner's trial swapped, the score goes from {real.score:.2f} to {evidence.score:.2f}"
    if strangers := stranger_rows(store):
        between = decode(
            audited,
            audited.method,
            StrangersStore(**parts, sources=sources, strangers=strangers, everyone=store),
        )
        change += f", and with partners swapped between pairs to {between.score:.2f}"
        evidence = max(evidence, between, key=lambda found: found.score)  # coupling must fail both swaps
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


def stranger_rows(store: TrialStore) -> dict[str, list[Loan]]:
    """A class's nth row gets a later pair's nth. No row is given twice, so none can stand in two folds.

    Empty if there are too few pairs, or if their numbers of trials differ too much.
    """
    subjects = store.subjects
    if len(subjects) < store.n_heads:
        return {}
    places = {}
    for subject, rows in store.table.groupby("subject", sort=False):
        places[subject] = pd.MultiIndex.from_arrays([rows["label"], rows.groupby("label").cumcount()])
    loans: dict[str, list[Loan]] = {subject: [] for subject in subjects}
    for (number, subject), head in product(enumerate(subjects), range(1, store.n_heads)):
        giver = subjects[(number + head) % len(subjects)]
        given = places[giver].get_indexer(places[subject])
        loans[subject].append((head, giver, np.flatnonzero(given >= 0), given[given >= 0]))
    n_swapped = sum(len(rows) for own in loans.values() for _, _, rows, _ in own)
    return loans if n_swapped >= _FEWEST_SWAPPED * len(store.table) * (store.n_heads - 1) else {}
