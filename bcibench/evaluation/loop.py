"""The one fold loop behind every protocol."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.cache import Cache
from bcibench.core.digests import digest
from bcibench.core.errors import BcibenchError, warn
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, following_epochs, no_progress
from bcibench.evaluation.fitting import FoldResult, predictions_table, run_fold, run_models
from bcibench.evaluation.fitting import fit_rows as fit_rows  # programs import it from here
from bcibench.evaluation.independence import Independence, copy_leaks, independence, person_leaks
from bcibench.evaluation.method import Method
from bcibench.evaluation.protocols import Fold
from bcibench.trials.examples import Examples
from bcibench.trials.store import TrialStore
from bcibench.trials.study import Study

# A fold quicker than this is cheaper to run again than to keep.
_CHECKPOINT_SECONDS = 0.25


@dataclass(frozen=True)
class CrossValidation:
    """What `evaluate` gives. `records` are what folds.json keeps, and `leaks` those that lie in the data."""

    predictions: pd.DataFrame
    folds: list[Fold]
    records: list[dict[str, Any]] = field(repr=False)
    independence: Independence
    leaks: list[str]
    sees_test_trials: bool


@dataclass(frozen=True)
class _Task:
    methods: Sequence[Method]
    store: TrialStore
    table: pd.DataFrame
    folds: list[Fold]
    checkpoints: Sequence[Cache]


def _run_task(task: _Task) -> list[list[FoldResult]]:
    """By fold, then by method."""
    examples, results = Examples(task.store, task.table, task.methods[0].alignment), []
    pretrained: dict[str | None, Any] = {}
    for fold in task.folds:
        kept = [entry for cache in task.checkpoints if (entry := cache.find(digest(fold.name)))]
        if len(kept) == len(task.methods):
            results.append([FoldResult(np.array(scores), record, was_reused=True) for scores, record in kept])
            continue
        started = time.perf_counter()
        if len(task.methods) > 1:
            results.append(run_models(task.methods, examples, fold))
        else:
            results.append([run_fold(task.methods[0], examples, fold, pretrained)])
        if time.perf_counter() - started > _CHECKPOINT_SECONDS:
            for cache, result in zip(task.checkpoints, results[-1], strict=False):
                cache.put(digest(fold.name), result.scores, result.record)
    return results


def _extract(method: Method, store: TrialStore) -> None:
    store.extracted(store.subjects[0], method.pipeline.feature, method.alignment)


def _batches(folds: Sequence[Fold], table: pd.DataFrame) -> dict[tuple[str, ...], list[int]]:
    """Positions in `folds`, by the subjects that they need."""
    codes, names = pd.factorize(table["subject"])
    batches: dict[tuple[str, ...], list[int]] = {}
    for position, fold in enumerate(folds):
        needed = np.union1d(codes[fold.train], codes[fold.test])
        batches.setdefault(tuple(names[code] for code in needed), []).append(position)
    return batches


def _parts(method: Method, folds: Sequence[Fold], positions: list[int], whole: bool) -> list[list[int]]:
    """The tasks that a batch is cut into. Folds that fine-tune one network stay together."""
    parts: dict[str | int | None, list[int]] = {}
    for position in positions:
        fold = folds[position]
        key = fold.fine_tune_on if method.fine_tunes(fold) else None if whole else position
        parts.setdefault(key, []).append(position)
    return list(parts.values())


def _checked(leaks: list[str], allow_leak: bool) -> list[str]:
    if leaks and not allow_leak:
        raise BcibenchError(f"This run would leak: {' '.join(leaks)} To run it anyway, set allow_leak=true.")
    return leaks


def evaluate(
    method: Method,
    store: TrialStore,
    workers: Workers | None = None,
    progress: Progress = no_progress,
    checkpoints: Cache | None = None,
    allow_leak: bool = True,
) -> CrossValidation:
    """Cross-validate. Slow folds are kept in `checkpoints`, which must belong to this data and method alone.

    Without `allow_leak`, folds that the data makes leaky are refused before anything is fitted.
    """
    kept = [checkpoints] if checkpoints else []
    return evaluate_models([method], store, workers or Workers(), progress, kept, allow_leak)[0]


def evaluate_models(
    methods: Sequence[Method],
    store: TrialStore,
    workers: Workers,
    progress: Progress,
    checkpoints: Sequence[Cache],
    allow_leak: bool,
) -> list[CrossValidation]:
    """`evaluate` for one method, or for several that differ in the model alone and have one `model_input`."""
    study = Study.of(store, workers)
    methods = [method.for_store(store) for method in methods]
    method = methods[0]
    table = method.examples(store)
    leaks = _checked(person_leaks(study, method.protocol), allow_leak)
    folds = method.folds(table)
    leaks += _checked(copy_leaks(study, table, folds), allow_leak)
    by_method = _run_folds(_Task(methods, store, table, folds, checkpoints), workers, progress)
    if n_reused := sum(result.was_reused for result in by_method[0]):
        warn(
            f"Reused {n_reused} of {len(folds)} folds from an unfinished run with the same data and settings."
        )
    subject_of = table["subject"].to_numpy()
    places = [{"fold": fold.number, "subjects": list(dict.fromkeys(subject_of[fold.test]))} for fold in folds]
    units, sees_test_trials = (
        independence(study, method.protocol, table, folds),
        method.sees_test_trials(table, folds),
    )
    return [
        CrossValidation(
            predictions_table(table, folds, [result.scores for result in results], store.classes),
            folds,
            [result.record | place for result, place in zip(results, places, strict=True)],
            units,
            leaks,
            sees_test_trials,
        )
        for results in by_method
    ]


def _run_folds(whole: _Task, workers: Workers, progress: Progress) -> list[list[FoldResult]]:
    """Share the folds out among the workers. Returns the results by method, then by fold."""
    store, table, folds = whole.store, whole.table, whole.folds
    batches = _batches(folds, table)
    # With subjects to spare, a worker takes a whole one, so that each is loaded once and by one worker.
    whole_batches = len(batches) >= 2 * workers.n_jobs
    if not whole_batches:
        singles = [store.only([subject]) for subject in store.subjects]
        workers.map(partial(_extract, whole.methods[0]), singles, progress, "Features")
    tasks, places = [], []
    for subjects, positions in batches.items():
        batch = replace(whole, store=store.only(subjects), table=table[table["subject"].isin(subjects)])
        for part in _parts(whole.methods[0], folds, positions, whole_batches):
            tasks.append(replace(batch, folds=[folds[p] for p in part]))
            places.append(part)
    finished: dict[int, list[FoldResult]] = {}
    progress("Folds", 0, len(folds))
    # Until a fold has ended, a network's epochs are the only sign of progress.
    with following_epochs(lambda *epochs: None if finished else progress("Epochs of a first fold", *epochs)):
        for index, of_task in workers.as_completed(_run_task, tasks):
            finished.update(zip(places[index], of_task, strict=True))
            progress("Folds", len(finished), len(folds))
    return [[finished[fold][method] for fold in range(len(folds))] for method in range(len(whole.methods))]
