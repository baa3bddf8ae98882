"""The whole evaluation again under shuffled labels."""

import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bcibench.auditing.audited_run import AuditedRun
from bcibench.auditing.chance import (
    ALARM_LEVEL,
    Evidence,
    against_chance,
    p_value,
    score_of,
    scores_of,
    votes,
)
from bcibench.core.errors import BcibenchError
from bcibench.core.trials import trial_positions, trials_of
from bcibench.evaluation import metrics
from bcibench.evaluation.fitting import predictions_table, run_fold
from bcibench.evaluation.method import Method
from bcibench.evaluation.protocols import Fold
from bcibench.trials.design import Design
from bcibench.trials.examples import Examples
from bcibench.trials.store import TrialStore
from bcibench.trials.study import Study

_SHUFFLES_PER_TASK = 10
_N_TO_CONFIRM, _N_PER_ROUND = round(1 / ALARM_LEVEL), 60


@dataclass(frozen=True)
class LabelShuffles:
    """`deadline` is in seconds since 1970, so that it holds in every process."""

    method: Method
    store: TrialStore
    table: pd.DataFrame
    design: Design
    deadline: float

    @classmethod
    def of(cls, method: Method, store: TrialStore, budget: float | None) -> "LabelShuffles":
        design = Study.of(store).design
        deadline = time.time() + (np.inf if budget is None else budget)
        return cls(method.for_store(store), store, method.examples(store), design, deadline)

    def scores(self, audited: AuditedRun, numbers: range) -> np.ndarray:
        """Of the numbered shuffles that ended in time; NaN where the pipeline refused the labels."""
        tasks = [numbers[k : k + _SHUFFLES_PER_TASK] for k in range(0, len(numbers), _SHUFFLES_PER_TASK)]
        scores: list[float] = []
        for _, of_task in audited.workers.as_completed(partial(_run_shuffles, self), tasks):
            scores += of_task
            audited.progress("Shuffles", numbers.start + len(scores), numbers.stop)
        return np.sort(scores)


def decode(
    audited: AuditedRun, method: Method, store: TrialStore, only: pd.DataFrame | None = None
) -> Evidence:
    """Evaluate, and test against chance. A close alarm is dropped if one refitted shuffle does as well.

    Args:
        only: The trials to score; None is all.
    """
    predictions = audited.predict(method, store)
    scored = predictions if only is None else predictions[trial_positions(only, predictions) >= 0]
    evidence = against_chance(scored, store.table, store.classes, method.seed)
    if not evidence.is_above_chance or evidence.is_beyond_doubt:
        return evidence
    shuffles = LabelShuffles.of(method, store, audited.budget)
    score = score_of(predictions, store.table, store.classes)
    null = np.empty(0)
    for start in range(0, _N_TO_CONFIRM, _N_PER_ROUND):
        null = np.r_[null, shuffles.scores(audited, range(start, start + _N_PER_ROUND))]
        if (p := p_value(null, score)) > 1 / (1 + len(null)):
            return replace(evidence, p_value=p)
    return evidence


def _run_shuffles(shuffles: LabelShuffles, numbers: range) -> list[float]:
    if time.time() > shuffles.deadline:
        return []
    method, design, table = shuffles.method, shuffles.design, shuffles.table
    classes, trials = shuffles.store.classes, trials_of(table)
    places = trial_positions(trials, table)
    # One object for all shuffles, so that it keeps the features that it has loaded.
    examples = Examples(shuffles.store, table, method.alignment)
    scores: list[float] = []
    for number in numbers:
        labels = design.shuffled(np.random.default_rng([method.seed, number, 1]), 1)
        examples.table = table.assign(label=np.array(classes)[labels[0, places]])
        try:
            # Made afresh: folds that were stratified for the real labels would put shuffles below chance.
            folds, answers = _scored(method.folds(examples.table)), []
            for fold in folds:
                if time.time() > shuffles.deadline:
                    return scores
                answers.append(run_fold(method, examples, fold).scores)
        except BcibenchError:
            scores.append(np.nan)
            continue
        counts = votes(predictions_table(examples.table, folds, answers, classes), trials, classes)
        scores.append(float(scores_of(design, counts, labels)[0]))
    return scores


def _scored(folds: list[Fold]) -> list[Fold]:
    """The folds that the headline score comes from."""
    if not folds[0].columns:
        return folds
    return [folds[k] for k in metrics.headline_predictions(pd.DataFrame(f.columns for f in folds)).index]
