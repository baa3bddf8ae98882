"""What a run's folds have in common, which its verdict must allow for, and the leaks that lie in the data."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bcibench.core.trials import trial_positions, trials_of
from bcibench.evaluation.method import overlapping
from bcibench.evaluation.order import time_votes
from bcibench.evaluation.protocols import Fold, Protocol
from bcibench.trials.design import LEVELS, Design
from bcibench.trials.study import Study

# Above this share of tested trials whose unit is also trained on, a score says nothing about chance.
_MOST_SPLIT = 0.2
UNIT_WORDS = {
    "trial": "trial",
    "block": "block",
    "run": "recording",
    "session": "session",
    "subject": "subject",
}


@dataclass(frozen=True)
class Independence:
    """How far a run's decisions are independent of each other.

    Attributes:
        trials, design: As in `Study`.
        is_mutual: Tested trials train the models of other folds, so that two trials help to predict each other.
        n_training_subjects: How many people a model is trained on, where that is not the tested one alone; else 0.
        splits_units: Folds part units of one class, so that a model can win by telling units apart.
        doubts: Sentences for the reader of the score.
        time_votes: (n_trials, n_classes), what a model that knows only the time answers in the same folds.
    """

    trials: pd.DataFrame
    design: Design
    is_mutual: bool = True
    n_training_subjects: float = 0
    splits_units: bool = False
    doubts: Sequence[str] = field(default_factory=tuple)
    time_votes: np.ndarray | None = None

    @classmethod
    def assumed(cls, predictions: pd.DataFrame, classes: Sequence[str]) -> "Independence":
        """From predictions alone, taken to come from cross-validation."""
        trials = trials_of(predictions)
        trials = trials.iloc[np.lexsort((trials["trial"], pd.factorize(trials["subject"])[0]))]
        return cls(trials, Design.of(trials, classes))


def independence(
    study: Study, protocol: Protocol, examples: pd.DataFrame, folds: Sequence[Fold]
) -> Independence:
    design, places = study.design, trial_positions(study.trials, examples)
    units, subjects = design.units[places], design.subjects[places]
    is_trained, is_tested, is_split = np.zeros((3, len(examples)), bool)
    n_people, is_across = [], False
    for fold in folds:
        is_trained[fold.train] = is_tested[fold.test] = True
        is_split[fold.test] |= np.isin(units[fold.test], units[fold.train])
        trained = np.unique(subjects[fold.train])
        n_people.append(len(trained))
        is_across |= len(np.union1d(trained, subjects[fold.test])) > 1
    splits_units = bool(is_split[is_tested].mean() > _MOST_SPLIT)
    doubts = [f"{study.describe_copy(study.copies[0])}, so it counts twice."] if len(study.copies) else []
    doubts += study.store.dataset.doubts([own.run for runs in study.store.runs.values() for own in runs])
    word = UNIT_WORDS[design.unit]
    if (
        not splits_units
        and LEVELS.index(design.unit) in (LEVELS.index("session"), LEVELS.index("run"))
        and len(examples) > design.n_units
    ):
        doubts.append(
            f"Each {word} holds one class, so anything else that differs between them can pass for it."
        )
    if study.spans is not None and any(overlapping(study.spans[places], fold).any() for fold in folds):
        doubts.append("Some tested trials overlap training trials in time, which can raise the score.")
    return Independence(
        study.trials,
        design,
        is_mutual=not protocol.is_causal and bool((is_trained & is_tested).any()),
        n_training_subjects=max(n_people) * is_across,
        splits_units=splits_units,
        doubts=doubts,
        time_votes=time_votes(design, [(places[fold.train], places[fold.test]) for fold in folds]),
    )


def person_leaks(study: Study, protocol: Protocol) -> list[str]:
    if not study.design.is_per_person or protocol.target_access() != "labelled":
        return []
    return [
        "Each person has one class, and this evaluation trains on the people that it tests, so recognising a "
        "person gives the class away. Use evaluation=inter_subject."
    ]


def copies_across(study: Study, examples: pd.DataFrame, folds: Sequence[Fold]) -> np.ndarray:
    """(n_pairs, 2): each tested trial that has a copy in its training set, and that copy."""
    if not len(study.copies):
        return study.copies
    pairs, places = np.vstack([study.copies, study.copies[:, ::-1]]), trial_positions(study.trials, examples)
    crosses = [np.isin(pairs[:, 0], places[f.test]) & np.isin(pairs[:, 1], places[f.train]) for f in folds]
    return pairs[np.any(crosses, axis=0)]


def copy_leaks(study: Study, examples: pd.DataFrame, folds: Sequence[Fold]) -> list[str]:
    if not len(pairs := copies_across(study, examples, folds)):
        return []
    n_trials = len(np.unique(pairs[:, 0]))
    return [
        f"{study.describe_copy(pairs[0])}, and a fold trains on one and tests on the other. "
        f"In all, {n_trials} tested trial{'s have' if n_trials > 1 else ' has'} a copy in training. Remove the copies."
    ]
