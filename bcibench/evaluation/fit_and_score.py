"""The one place where features and models are fitted: for a fold, for a search and for a decoder."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

import numpy as np
import pandas as pd

from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.protocols import Protocol
from bcibench.features.external import is_external
from bcibench.trials.examples import Examples


@dataclass(frozen=True)
class Fit:
    """A fitted pipeline with the table of its test rows and their scores, (n_test_rows, n_classes).

    The seconds include the trial-wise step, as long as that took when it was computed, cached or not.
    """

    pipeline: Pipeline
    rows: pd.DataFrame
    scores: np.ndarray
    fit_seconds: float
    predict_seconds: float


def fit_and_score(
    pipelines: Sequence[Pipeline],
    examples: Examples,
    train: np.ndarray,
    test: np.ndarray,
    protocol: Protocol,
    learns_online: bool = False,
) -> list[Fit | Exception]:
    """Fit on the rows `train`, and score the rows `test`, which may be none.

    The pipelines differ in the model alone, so the feature is fitted once. A model that fails gives its error in
    place of its fit, and the others go on.
    """
    extracted, rows = examples.take(pipelines[0].feature, train)
    started = perf_counter()
    shared, features = pipelines[0].fit_features(extracted, rows)
    feature_seconds = perf_counter() - started + examples.seconds_to_extract(train)

    extracted, test_rows = examples.take(shared.feature, test)
    started = perf_counter()
    tested = shared.transform(extracted, test_rows) if len(test) else extracted
    transform_seconds = perf_counter() - started + examples.seconds_to_extract(test)

    classes, groups = examples.store.classes, partial(protocol.validation_groups, rows)
    fits: list[Fit | Exception] = []
    for pipeline in pipelines:
        seen, unseen = features, tested
        if len(pipelines) > 1 or is_external(pipeline.model):  # a model may write to its input
            seen, unseen = copy.copy(features), copy.copy(tested)
        try:
            started = perf_counter()
            fitted = replace(shared, model=pipeline.model).fit_model(seen, rows, groups)
            fitted_at = perf_counter()
            if not len(test):
                scores = np.empty((0, len(classes)))
            elif learns_online:
                scores = fitted.scores_while_learning(unseen, test_rows, classes)
            else:
                scores = fitted.model_scores(unseen, classes)
        except Exception as error:
            fits.append(error)
        else:
            fit_seconds = feature_seconds + fitted_at - started
            predict_seconds = transform_seconds + perf_counter() - fitted_at
            fits.append(Fit(fitted, test_rows, scores, fit_seconds, predict_seconds))
    return fits
