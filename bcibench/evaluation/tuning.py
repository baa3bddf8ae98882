"""Nested search: settings are chosen inside the training fold."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.digests import digest
from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.core.trials import labels_of
from bcibench.evaluation import metrics, splits
from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.protocols import Protocol
from bcibench.trials.examples import Examples

Settings = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class GridSearch:
    """Tries every combination in `space`, which maps keys such as `model.C` to lists of values."""

    space: Mapping[str, Any]
    n_folds: int = 3
    metric: str = "balanced_accuracy"
    oracle: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        check_number("tune.n_folds", self.n_folds, 2, integer=True)
        check_choice("tune.metric", self.metric, (*metrics.METRICS, "log_loss"))
        if not isinstance(self.space, Mapping) or not self.space:
            raise BcibenchError(
                "There is nothing to tune. Give a space, such as 'tune.space={model.C:[0.1,1]}'."
            )
        for key in self.space:
            self.sample_values(key)

    def sample_values(self, key: str) -> list[Any]:
        """Values of one key that are enough to check it."""
        values = self.space[key]
        if not isinstance(values, list | tuple) or not values:
            raise BcibenchError(f"The search space of {key} is {values!r}, but must be a list of values.")
        return list(values)

    def leaks(self) -> list[str]:
        if not self.oracle:
            return []
        return [
            "oracle_test_accuracy is the best candidate's score on the test trials, chosen on those trials."
        ]

    def explore(self, objective: Callable[[Settings], float]) -> Iterator[tuple[Settings, float]]:
        for values in product(*self.space.values()):
            settings = dict(zip(self.space, values, strict=True))
            yield settings, objective(settings)

    def rank(
        self, pipeline: Pipeline, examples: Examples, train: np.ndarray, protocol: Protocol
    ) -> list[Settings]:
        """The candidates, best first by cross-validation on the rows `train` alone. Ties keep their order."""
        inner = _InnerFolds(examples, train, protocol, self.n_folds)
        tried = self.explore(lambda settings: inner.score(pipeline.with_settings(settings), self.metric))
        return [settings for settings, _ in sorted(tried, key=lambda trial: -trial[1])]


@dataclass(frozen=True, kw_only=True)
class OptunaSearch(GridSearch):
    """Samples `space` with Optuna's TPE. A key may also map to a range, {low, high, log}."""

    n_trials: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("tune.n_trials", self.n_trials, 1, integer=True)

    def sample_values(self, key: str) -> list[Any]:
        span = self.space[key]
        if not isinstance(span, Mapping):
            return super().sample_values(key)
        if not {"low", "high"} <= set(span) <= {"low", "high", "log"}:
            raise BcibenchError(
                f"The range of {key} is {dict(span)}, but must have low, high and perhaps log."
            )
        check_number(f"The low end of {key}", span["low"], above=0 if span.get("log") else None)
        check_number(f"The high end of {key}", span["high"], span["low"])
        return [span["low"], span["high"]]

    def explore(self, objective: Callable[[Settings], float]) -> Iterator[tuple[Settings, float]]:
        import optuna

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=self.seed))
        optuna.logging.set_verbosity(verbosity)
        values: dict[str, float] = {}
        for _ in range(self.n_trials):
            trial = study.ask()
            settings = {key: self._suggest(trial, key) for key in self.space}
            if (key := digest(settings)) not in values:
                values[key] = objective(settings)
                yield settings, values[key]
            study.tell(trial, values[key])

    def _suggest(self, trial: Any, key: str) -> Any:
        span = self.space[key]
        if not isinstance(span, Mapping):  # by position, because Optuna's choices cannot be lists
            return span[trial.suggest_categorical(key, range(len(span)))]
        is_whole = isinstance(span["low"], int) and isinstance(span["high"], int)
        suggest = trial.suggest_int if is_whole else trial.suggest_float
        return suggest(key, span["low"], span["high"], log=span.get("log", False))


class _InnerFolds:
    """Scores candidates; those that differ only in the model share each inner fold's fitted feature."""

    def __init__(self, examples: Examples, train: np.ndarray, protocol: Protocol, n_folds: int) -> None:
        self._examples, self._protocol = examples, protocol
        rows = examples.rows(train)
        groups = pd.factorize(protocol.validation_groups(rows))[0]
        numbers, labels = splits.contiguous(groups.max() + 1, n_folds)[groups], labels_of(rows)
        self._folds = [
            (train[numbers != k], train[numbers == k])
            for k in range(numbers.max() + 1)
            if len(set(labels[numbers != k])) > 1
        ]
        if not self._folds:
            raise BcibenchError("The training trials are too few to hold some out for tuning. Use tune=none.")
        self._feature_key = ""
        self._features: list[tuple[np.ndarray, np.ndarray]] = []

    def score(self, pipeline: Pipeline, metric: str) -> float:
        examples, classes = self._examples, self._examples.store.classes
        if (key := digest(pipeline.feature.get_params())) != self._feature_key:
            self._feature_key, self._features = key, []
            for train, test in self._folds:
                fitted, features = pipeline.fit_features(*examples.take(pipeline.feature, train))
                self._features.append((features, fitted.transform(*examples.take(pipeline.feature, test))))
        truth, scores, numbers = [], [], []
        for number, ((train, test), (seen, unseen)) in enumerate(
            zip(self._folds, self._features, strict=True)
        ):
            rows = examples.rows(train)
            fitted = pipeline.fit_model(seen, rows, partial(self._protocol.validation_groups, rows))
            scores.append(fitted.model_scores(unseen, classes))
            truth.append(metrics.class_codes(examples.rows(test)["label"], classes))
            numbers.append(np.full(len(test), number))
        codes, pooled = np.concatenate(truth), np.vstack(scores)
        if metric == "log_loss":  # negated, so that higher is better
            value = np.log(np.maximum(pooled[np.arange(len(codes)), codes], 1e-15)).mean()
        else:
            value = metrics.all_metrics(codes, pooled, np.concatenate(numbers))[metric]
        return float(np.nan_to_num(value, nan=-1e9))
