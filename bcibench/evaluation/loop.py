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
from bcibench.core.errors import BcibenchError, listing, warn
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, following_epochs, no_progress
from bcibench.evaluation import metrics
from bcibench.evaluation.independence import Independence, copy_leaks, independence, person_leaks
from bcibench.evaluation.method import Method
from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.protocols import Fold
from bcibench.trials.examples import Examples
from bcibench.trials.store import TrialStore
from bcibench.trials.study import Study

# A fold quicker than this is cheaper to run again than to keep.
_CHECKPOINT_SECONDS = 0.25
_PREDICTION_COLUMNS = ("subject", "session", "run", "trial", "onset", "window", "head")


@dataclass(frozen=True)
class FoldResult:
    """`scores` is (n_test_rows, n_classes); `record` is what folds.json keeps of the fold."""

    scores: np.ndarray
    record: dict[str, Any]
    was_reused: bool = False


@dataclass(frozen=True)
class CrossValidation:
    """What `evaluate` gives. `records` are what folds.json keeps, and `leaks` those that lie in the data."""

    predictions: pd.DataFrame
    folds: list[Fold]
    records: list[dict[str, Any]] = field(repr=False)
    independence: Independence
    leaks: list[str]
    sees_test_trials: bool


def fit_rows(method: Method, examples: Examples, train: np.ndarray) -> tuple[Pipeline, list[dict[str, Any]]]:
    """Tune and fit on the rows `train` alone. Also returns the search's candidates, the chosen one first."""
    train = _trainable(method, examples, train)
    classes = pd.unique(examples.labels(train))
    if len(classes) < 2:
        raise BcibenchError(
            f"the training trials hold only class {listing(classes)}. "
            "Use an evaluation whose folds mix the classes, or more data."
        )
    ranked = method.search.rank(method.pipeline, examples, train, method.protocol) if method.search else []
    return _fit(method, examples, train, ranked[0] if ranked else {}), ranked


def _trainable(method: Method, examples: Examples, train: np.ndarray) -> np.ndarray:
    if method.alignment is None:
        return train
    untrainable = examples.table.index[method.alignment.is_untrainable(examples.table)]
    return np.asarray(train)[~np.isin(train, untrainable)]


def _fit(method: Method, examples: Examples, train: np.ndarray, settings: dict[str, Any]) -> Pipeline:
    pipeline = method.pipeline.with_settings(settings) if settings else method.pipeline
    extracted, rows = examples.take(pipeline.feature, train)
    return pipeline.fit(extracted, rows, partial(method.protocol.validation_groups, rows))


def _test(method: Method, fitted: Pipeline, examples: Examples, test: np.ndarray) -> np.ndarray:
    extracted, rows = examples.take(fitted.feature, test)
    score = fitted.scores_while_learning if method.learns_online() else fitted.scores
    scores = method.protocol.smoothed(score(extracted, rows, examples.store.classes), rows)
    if not np.isfinite(scores).all():
        raise BcibenchError("the model's scores are not finite. Its training may have diverged.")
    return scores


def _fine_tune(
    method: Method, examples: Examples, fold: Fold, pretrained: dict[str | None, Any]
) -> tuple[Pipeline, list[dict[str, Any]]]:
    is_own = examples.rows(fold.train)["subject"].to_numpy() == fold.fine_tune_on
    if fold.fine_tune_on not in pretrained:
        pretrained[fold.fine_tune_on] = fit_rows(method, examples, fold.train[~is_own])
    fitted, ranked = pretrained[fold.fine_tune_on]
    if len(own := _trainable(method, examples, np.unique(fold.train[is_own]))):
        fitted = fitted.fine_tuned(*examples.take(fitted.feature, own))
    return fitted, ranked


def run_fold(
    method: Method, examples: Examples, fold: Fold, pretrained: dict[str | None, Any] | None = None
) -> FoldResult:
    """`method` has been through `Method.for_store`. `pretrained` keeps a network for a person's later folds."""
    try:
        if method.fine_tunes(fold):
            fitted, ranked = _fine_tune(method, examples, fold, {} if pretrained is None else pretrained)
        else:
            fitted, ranked = fit_rows(method, examples, fold.train)
        scores = _test(method, fitted, examples, fold.test)
    except BcibenchError as error:
        raise BcibenchError(f"In {fold.name}: {error}") from error
    record: dict[str, Any] = {"name": fold.name, "diagnostics": [d.to_json() for d in fitted.diagnostics()]}
    if ranked:
        record["chosen"] = ranked[0]
    if method.search and method.search.oracle:
        others = [
            _test(method, _fit(method, examples, fold.train, settings), examples, fold.test)
            for settings in ranked[1:]
        ]
        record["oracle_test_accuracy"] = _best_accuracies([scores, *others], examples, fold)
    return FoldResult(scores, record)


def _best_accuracies(candidates: list[np.ndarray], examples: Examples, fold: Fold) -> dict[str, list[int]]:
    """Per test subject, the hits and trials of the candidate that did best on this fold's test rows."""
    classes, table = examples.store.classes, examples.table
    local = replace(fold, test=table.index.searchsorted(fold.test))
    hits = []
    for scores in candidates:
        trials = metrics.trial_decisions(predictions_table(table, [local], [scores], classes), classes)
        hits.append((trials["label"] == trials["prediction"]).groupby(trials["subject"]).agg(["sum", "size"]))
    best = max(hits, key=lambda counts: (counts["sum"] / counts["size"]).mean())
    return dict(zip(best.index, best.to_numpy().tolist(), strict=True))


@dataclass(frozen=True)
class _Task:
    method: Method
    store: TrialStore
    table: pd.DataFrame
    folds: list[Fold]
    checkpoints: Cache | None


def _run_task(task: _Task) -> list[FoldResult]:
    examples, results = Examples(task.store, task.table, task.method.alignment), []
    pretrained: dict[str | None, Any] = {}
    for fold in task.folds:
        if task.checkpoints and (entry := task.checkpoints.find(digest(fold.name))):
            results.append(FoldResult(np.array(entry[0]), entry[1], was_reused=True))
            continue
        started = time.perf_counter()
        results.append(run_fold(task.method, examples, fold, pretrained))
        if task.checkpoints and time.perf_counter() - started > _CHECKPOINT_SECONDS:
            task.checkpoints.put(digest(fold.name), results[-1].scores, results[-1].record)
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
    workers = workers or Workers()
    study = Study.of(store, workers)
    method = method.for_store(store)
    table = method.examples(store)
    leaks = _checked(person_leaks(study, method.protocol), allow_leak)
    folds = method.folds(table)
    leaks += _checked(copy_leaks(study, table, folds), allow_leak)
    batches = _batches(folds, table)
    # With subjects to spare, a worker takes a whole one, so that each is loaded once and by one worker.
    whole_batches = len(batches) >= 2 * workers.n_jobs
    if not whole_batches:
        singles = [store.only([subject]) for subject in store.subjects]
        for done, _ in enumerate(workers.as_completed(partial(_extract, method), singles), 1):
            progress("Features", done, len(singles))
    tasks, places = [], []
    for subjects, positions in batches.items():
        own_store, own_table = store.only(subjects), table[table["subject"].isin(subjects)]
        for part in _parts(method, folds, positions, whole_batches):
            tasks.append(_Task(method, own_store, own_table, [folds[p] for p in part], checkpoints))
            places.append(part)
    finished: dict[int, FoldResult] = {}
    progress("Folds", 0, len(folds))
    # Until a fold has ended, a network's epochs are the only sign of progress.
    with following_epochs(lambda *epochs: None if finished else progress("Epochs of a first fold", *epochs)):
        for index, of_task in workers.as_completed(_run_task, tasks):
            finished.update(zip(places[index], of_task, strict=True))
            progress("Folds", len(finished), len(folds))
    results = [finished[position] for position in range(len(folds))]
    if n_reused := sum(result.was_reused for result in results):
        warn(
            f"Reused {n_reused} of {len(folds)} folds from an unfinished run with the same data and settings."
        )
    subject_of = table["subject"].to_numpy()
    records = [
        {**result.record, "fold": fold.number, "subjects": list(dict.fromkeys(subject_of[fold.test]))}
        for fold, result in zip(folds, results, strict=True)
    ]
    predictions = predictions_table(table, folds, [result.scores for result in results], store.classes)
    return CrossValidation(
        predictions,
        folds,
        records,
        independence(study, method.protocol, table, folds),
        leaks,
        method.sees_test_trials(table, folds),
    )


def predictions_table(
    table: pd.DataFrame, folds: Sequence[Fold], scores: Sequence[np.ndarray], classes: Sequence[str]
) -> pd.DataFrame:
    """A row per test prediction, each subject's together."""
    positions, sizes = np.concatenate([fold.test for fold in folds]), [len(fold.test) for fold in folds]
    tested, stacked = table.take(positions), np.vstack(scores)
    columns = {name: tested[name].to_numpy() for name in _PREDICTION_COLUMNS if name in table}
    columns["fold"] = np.repeat([fold.number for fold in folds], sizes)
    columns |= {name: np.repeat([fold.columns[name] for fold in folds], sizes) for name in folds[0].columns}
    columns |= {"label": tested["label"].to_numpy(), "prediction": np.array(classes)[stacked.argmax(axis=1)]}
    columns |= dict(zip(metrics.score_columns(classes), stacked.T, strict=True))
    order = np.argsort(pd.factorize(table["subject"])[0][positions], kind="stable")
    return pd.DataFrame({name: values[order] for name, values in columns.items()})
