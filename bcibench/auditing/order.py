"""Predicting the class with no signal: from the recording, the position in it and the labels before."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.chance import ALARM_LEVEL, Evidence, p_value
from bcibench.evaluation.splits import DEFAULT_FOLDS
from bcibench.trials.design import LEVELS, Design, combined

# Class codes (n, n_trials) to what is known of each trial beforehand, as numbers from 0.
Clue = Callable[[np.ndarray], np.ndarray]
_N_SHUFFLES = 2399
_N_STRETCHES = 4
# Short recordings can hold one class by luck, but not nearly all of them.
_NEARLY_ALL = 0.9


def check(audited: AuditedRun) -> Finding:
    trials = audited.trials
    design = Design.of(trials, audited.store.classes, join_stretches=False)
    runs = trials.groupby(["subject", "session", "run"], sort=False)
    files, places = runs.ngroup().to_numpy(), runs.cumcount().to_numpy()
    if finding := _class_is_recording(audited, design, files):
        return finding
    if (design.levels == LEVELS.index("trial")).mean() >= _NEARLY_ALL and _has_fixed_sequence(trials):
        return Finding("skipped", "The classes are successive parts of each trial, so their order is fixed.")
    stretches = places * _N_STRETCHES // runs["trial"].transform("size").to_numpy()

    def earlier(labels: np.ndarray, lag: int) -> np.ndarray:
        return np.where(places >= lag, np.roll(labels, lag, axis=1) + 1, 0)

    sequence: dict[str, Clue] = {
        "the previous label": lambda labels: earlier(labels, 1),
        "the last two labels": lambda labels: (
            earlier(labels, 1) * (design.n_classes + 1) + earlier(labels, 2)
        ),
        "the trial's position": lambda _: places,
        "the part of the recording": lambda _: combined(design.subjects, stretches),
    }
    # Shuffles within a run keep its class counts: a balanced run alternates a little more than a coin does,
    # and that must not count. They cannot test the run itself, which gets shuffles of its own.
    tests = [
        _best_clue(design, sequence, audited.method.seed),
        _best_clue(design.across_runs(), {"the recording": lambda _: files}, audited.method.seed),
    ]
    clue, score, p = min(tests, key=lambda test: (test[2], -test[1]))
    can_fire = design.across_runs().n_arrangements() > len(tests) / ALARM_LEVEL
    finding = Evidence(score, min(1.0, len(tests) * p), 1 / design.n_classes, can_fire).finding(
        "warn",
        f"With no signal, the class can be told from {clue}. Drift, anticipation or traces of the last "
        "trial could pass for the task.",
        "Position, earlier labels and the recording do not predict the class.",
    )
    return replace(finding, details={"clue": clue})


def _class_is_recording(audited: AuditedRun, design: Design, files: np.ndarray) -> Finding | None:
    """A fact of the design, which needs no test. The score is that of naming each recording's main class.

    `files` is (n_trials,), the number of each trial's recording.
    """
    is_whole = design.levels <= LEVELS.index("run")
    if is_whole.mean() < _NEARLY_ALL:
        return None
    main = pd.crosstab(files, design.labels).idxmax(axis=1).to_numpy()[files]
    score = float(design.balanced_accuracy(design.labels[None], main == design.labels, np.ones(len(main)))[0])
    level = LEVELS[np.bincount(design.levels[is_whole]).argmax()]
    part = "recording" if level == "run" else level
    is_known = [np.isin(design.units[test], design.units[train]) for train, test in audited.trial_folds]
    if np.concatenate(is_known).mean() > 0.5:
        return Finding(
            "fail",
            f"Each {part} holds one class and lies on both sides of a fold, so telling {part}s apart is "
            f"enough. Hold out whole {part}s.",
            score,
        )
    if len(audited.store.table) == files.max() + 1:  # a file per trial is only a way of storing them
        return Finding("skipped", "Each trial is a file of its own, so the order of recording is unknown.")
    return Finding(
        "warn",
        f"Each {part} holds one class, so whatever else differs between {part}s passes for the task.",
        score,
    )


def _has_fixed_sequence(trials: pd.DataFrame) -> bool:
    places = trials.groupby(["subject", "group"], sort=False).cumcount()
    return pd.crosstab(places, trials["label"]).max(axis=1).sum() >= _NEARLY_ALL * len(trials)


def _best_clue(design: Design, clues: dict[str, Clue], seed: int) -> tuple[str, float, float]:
    """The clue that stands out most from its shuffles, its score, and a p-value that allows for the choice."""
    folds = np.random.default_rng(seed).permutation(len(design.labels)) % DEFAULT_FOLDS
    scores = np.hstack(
        [
            [_lookup_scores(design, labels, clue(labels), folds) for clue in clues.values()]
            for labels in chain([design.labels[None]], design.batches(_N_SHUFFLES, seed))
        ]
    )
    standard = (scores - scores.mean(axis=1, keepdims=True)) / (scores.std(axis=1, keepdims=True) + 1e-6)
    best, highest = standard[:, 0].argmax(), standard.max(axis=0)
    return list(clues)[best], float(scores[best, 0]), p_value(highest[1:], highest[0])


def _lookup_scores(design: Design, labels: np.ndarray, clues: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """For each row of `labels`, the score of answering the class that other folds most link with the clue."""
    shape = len(labels), clues.max() + 1, DEFAULT_FOLDS, design.n_classes
    cells = (np.arange(len(labels))[:, None] * shape[1] + clues) * shape[2] + folds
    counts = np.bincount((cells * shape[3] + labels).ravel(), minlength=np.prod(shape)).reshape(shape)
    training = counts.sum(axis=2, keepdims=True) - counts
    shares = training / np.maximum(training.sum(axis=1, keepdims=True), 1)
    is_answer = shares == shares.max(axis=3, keepdims=True)
    hits = (is_answer / is_answer.sum(axis=3, keepdims=True)).ravel()[cells * shape[3] + labels]
    return design.balanced_accuracy(labels, hits, np.ones(len(folds)))
