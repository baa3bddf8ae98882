"""Fitting and testing one fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, listing
from bcibench.evaluation import metrics
from bcibench.evaluation.method import Method
from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.protocols import Fold
from bcibench.trials.examples import Examples

_PREDICTION_COLUMNS = ("subject", "session", "run", "trial", "onset", "window", "head")


@dataclass(frozen=True)
class FoldResult:
    """`scores` is (n_test_rows, n_classes); `record` is what folds.json keeps of the fold."""

    scores: np.ndarray
    record: dict[str, Any]
    was_reused: bool = False


def fit_rows(method: Method, examples: Examples, train: np.ndarray) -> tuple[Pipeline, list[dict[str, Any]]]:
    """Tune and fit on the rows `train` alone. Also returns the search's candidates, the chosen one first."""
    train = _of_several_classes(method, examples, train)
    ranked = method.search.rank(method.pipeline, examples, train, method.protocol) if method.search else []
    return _fit(method, examples, train, ranked[0] if ranked else {}), ranked


def _of_several_classes(method: Method, examples: Examples, train: np.ndarray) -> np.ndarray:
    train = _trainable(method, examples, train)
    classes = pd.unique(examples.labels(train))
    if len(classes) < 2:
        raise BcibenchError(
            f"the training trials hold only class {listing(classes)}. "
            "Use an evaluation whose folds mix the classes, or more data."
        )
    return train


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
    return _finished(method, score(extracted, rows, examples.store.classes), rows)


def _finished(method: Method, scores: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    scores = method.protocol.smoothed(scores, rows)
    if not np.isfinite(scores).all():
        raise BcibenchError("the model's scores are not finite. Its training may have diverged.")
    return scores


def _record(fold: Fold, fitted: Pipeline) -> dict[str, Any]:
    return {"name": fold.name, "diagnostics": [item.to_json() for item in fitted.diagnostics()]}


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
    record = _record(fold, fitted)
    if ranked:
        record["chosen"] = ranked[0]
    if method.search and method.search.oracle:
        others = [
            _test(method, _fit(method, examples, fold.train, settings), examples, fold.test)
            for settings in ranked[1:]
        ]
        record["oracle_test_accuracy"] = _best_accuracies([scores, *others], examples, fold)
    return FoldResult(scores, record)


def run_models(methods: Sequence[Method], examples: Examples, fold: Fold) -> list[FoldResult]:
    """`run_fold` of each method. They differ in the model alone, so the feature is fitted once."""
    first, results = methods[0], []
    extracted, rows = examples.take(first.pipeline.feature, _of_several_classes(first, examples, fold.train))
    shared, features = first.pipeline.fit_features(extracted, rows)
    extracted, test_rows = examples.take(first.pipeline.feature, fold.test)
    tested, groups = shared.transform(extracted, test_rows), partial(first.protocol.validation_groups, rows)
    for method in methods:  # a model may write to its input, so each gets copies
        fitted = replace(shared, model=method.pipeline.model).fit_model(np.copy(features), rows, groups)
        scores = fitted.model_scores(np.copy(tested), examples.store.classes)
        results.append(FoldResult(_finished(method, scores, test_rows), _record(fold, fitted)))
    return results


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
