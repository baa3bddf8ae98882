"""Sharing one subject's rows out among folds. Only the trial table is seen, never a signal."""

import warnings
from functools import lru_cache

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError
from bcibench.core.trials import labels_of

SPLITS = ("auto", "runs", "blocks", "shuffled", "rows")
DEFAULT_FOLDS = 5
_MAX_RUNS_HELD_OUT_SINGLY = _MOST_FOLDS_OF_PEOPLE = 10


def run_numbers(rows: pd.DataFrame) -> np.ndarray:
    """Each row's run, counted from 0 in recording order."""
    sessions, runs = pd.factorize(rows["session"])[0], pd.factorize(rows["run"])[0]
    return pd.factorize(sessions * len(rows) + runs)[0]


def group_numbers(rows: pd.DataFrame) -> np.ndarray:
    return pd.factorize(rows["group"])[0]


def joined_numbers(rows: pd.DataFrame, numbers: np.ndarray) -> np.ndarray:
    """`numbers`, with those made one that a single independent unit spans."""
    if "unit" not in rows or rows["unit"].iloc[0] < 0:
        return numbers
    return pd.factorize(pd.Series(numbers).groupby(rows["unit"].to_numpy()).transform("min"))[0]


def contiguous(n_units: int, n_folds: int) -> np.ndarray:
    """The fold of each of `n_units` consecutive units."""
    return np.arange(n_units) * min(n_folds, n_units) // n_units


def fold_numbers(rows: pd.DataFrame, split: str, n_folds: int | None, seed: int) -> np.ndarray:
    """Each row's fold, from 0. Except under "rows", a group of trials and all its windows stay together."""
    subject = rows["subject"].iloc[0]
    runs = joined_numbers(rows, run_numbers(rows))
    if split == "runs" and not runs.any():
        raise BcibenchError(
            f"Subject {subject} has one run, so none can be held out. Use evaluation.split=blocks."
        )
    by_run = split == "runs" or (split == "auto" and runs.any())
    groups = joined_numbers(rows, group_numbers(rows))
    units = runs if by_run else np.arange(len(rows)) if split == "rows" else groups
    n_units = units.max() + 1
    if n_units < 2:
        raise BcibenchError(
            f"Subject {subject} has a single trial or block, which cannot be split into folds."
        )
    if n_folds is None:
        n_folds = n_units if by_run and n_units <= _MAX_RUNS_HELD_OUT_SINGLY else DEFAULT_FOLDS
    classes, codes = np.unique(labels_of(rows), return_inverse=True)
    holds = np.zeros((n_units, len(classes)), bool)
    holds[units, codes] = True
    is_pure = (holds.sum(axis=1) == 1).all()
    fewest = int(holds.sum(axis=0).min())
    if is_pure and fewest < 2 and (by_run or n_units < DEFAULT_FOLDS):
        raise BcibenchError(
            f"All of subject {subject}'s class '{classes[holds.sum(axis=0).argmin()]}' lies in one recording or "
            "block, so a score within the subject would only tell recordings apart. Use evaluation=inter_subject."
        )
    if split in ("shuffled", "rows"):
        return _shuffled(tuple(holds.argmax(axis=1) * is_pure), n_folds, seed)[units]
    folds = contiguous(n_units, n_folds)
    if is_pure and fewest >= 2 and not all(holds[folds == fold].any(axis=0).all() for fold in set(folds)):
        # Holding out one class at a time would tip the training set the other way and score below chance.
        for of_class in holds.T:
            folds[of_class] = contiguous(of_class.sum(), min(n_folds, fewest))
    return folds[units]


def balanced_people(labels: np.ndarray, n_folds: int | None) -> np.ndarray:
    """The fold of each person, from their one class. Every fold gets its share of each class.

    Holding out one person at a time would tip the training set against that person's class.
    """
    counts = np.unique(labels, return_counts=True)[1]
    n_folds = min(n_folds or max(2, min(counts.min(), _MOST_FOLDS_OF_PEOPLE)), len(labels))
    folds = np.empty(len(labels), int)
    folds[np.argsort(labels, kind="stable")] = np.arange(len(labels)) % n_folds
    return folds


@lru_cache(maxsize=1024)  # the jobs of a sweep ask for the same folds
def _shuffled(of_units: tuple[int, ...], n_folds: int, seed: int) -> np.ndarray:
    from sklearn.model_selection import StratifiedKFold

    labels = np.array(of_units)
    n_folds = min(n_folds, np.unique(labels, return_counts=True)[1].max())
    folds = np.zeros(len(labels), int)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        for fold, (_, test) in enumerate(
            StratifiedKFold(n_folds, shuffle=True, random_state=seed).split(labels, labels)
        ):
            folds[test] = fold
    return folds


def validation_groups(rows: pd.DataFrame, split: str, seed: int) -> np.ndarray:
    """Groups for a split inside training rows, made like the outer one; they cut across subjects."""
    groups = np.zeros(len(rows), int)
    for positions in rows.groupby("subject", sort=False).indices.values():
        of_subject = rows.iloc[positions]
        try:
            groups[positions] = fold_numbers(of_subject, "auto" if split == "runs" else split, None, seed)
        except BcibenchError:  # one block per class: stretches of it are the best that can be had
            for of_class in of_subject.groupby("label").indices.values():
                groups[positions[of_class]] = contiguous(len(of_class), DEFAULT_FOLDS)
    return groups
