"""How far test features lie from training features, set against accuracy (Saha 2025).

The score reads the test trials and their labels. It explains an accuracy afterwards, and nothing may be
chosen by it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.panels import Plot, Series
from bcibench.core.errors import BcibenchError, check_choice, check_number, warn
from bcibench.core.trials import labels_of
from bcibench.dsp.bhattacharyya import gaussian_distance, histogram_distance
from bcibench.evaluation import metrics
from bcibench.evaluation.loop import CrossValidation, evaluate
from bcibench.evaluation.method import Method
from bcibench.evaluation.protocols import Chronological, InterSession, IntraSubject, Pairwise, Protocol
from bcibench.evaluation.statistics import ALPHA
from bcibench.trials.examples import Examples
from bcibench.trials.store import TrialStore

_N_PERMUTATIONS = 5040
_MIN_SUBJECTS = 3
_MAX_NAMED_POINTS = 20
_SCORES = ("shift", "unlabelled_shift")


@dataclass(frozen=True, kw_only=True)
class CovariateShift(Analysis):
    """conf/analysis/covariate_shift.yaml explains the settings."""

    estimator: str = "gaussian"
    n_bins: int = 10
    n_dimensions: int = 2

    def __post_init__(self) -> None:
        check_choice("analysis.estimator", self.estimator, ("gaussian", "histogram"))
        check_number("analysis.n_bins", self.n_bins, 2, 1000, integer=True)
        check_number("analysis.n_dimensions", self.n_dimensions, 1, integer=True)

    def run(self, inputs: Inputs) -> Findings:
        store, rows = inputs.store(), []
        for scope, method in _methods(inputs.method, store).items():
            outcome = evaluate(method, store, inputs.workers, inputs.progress)
            shifts = pd.DataFrame(self._shifts(method.for_store(store), store, outcome))
            scores = metrics.fold_scores(outcome.predictions, store.classes)
            scored = shifts.merge(scores[["subject", "fold", "n_trials", "accuracy"]], on=["subject", "fold"])
            rows.append(scored.assign(scope=scope))
        keys = ["scope", "source_subject", "subject"]
        folds = pd.concat(rows)[[*keys, "fold", "n_trials", *_SCORES, "accuracy"]]
        if n_missing := folds["shift"].isna().sum():
            warn(
                f"{n_missing} of {len(folds)} folds have no shift score: it needs {self.n_dimensions + 1} trials "
                "of a class on both sides. Lower evaluation.n_folds or analysis.n_dimensions."
            )
        points = folds.dropna().groupby(keys, sort=False)[[*_SCORES, "accuracy"]].mean().reset_index()
        if points.empty:
            raise BcibenchError("No fold has enough trials for a shift score. Use more data.")
        scopes = dict(list(points.groupby("scope", sort=False)))
        overview = pd.DataFrame(_correlations(name, own, inputs.method.seed) for name, own in scopes.items())
        found = overview.set_index("scope").to_dict("index")
        return Findings(
            overview,
            [
                *(_conclusion(scope, row) for scope, row in found.items()),
                "A diagnostic only: the shift reads the test labels and so partly restates the accuracy. "
                "r_unlabelled ignores the classes.",
            ],
            {f"{scope}/{name}": value for scope, row in found.items() for name, value in row.items()},
            {"correlations": overview, "shift": points, "folds": folds},
            {"covariate_shift": [_plot(scope, own, found[scope]) for scope, own in scopes.items()]},
        )

    def shift(self, train: np.ndarray, test: np.ndarray) -> float:
        """The distance between two sets (n_rows, n_dimensions); NaN if one is too small to have a shape."""
        if min(len(train), len(test)) <= train.shape[1]:
            return np.nan
        if self.estimator == "gaussian":
            return gaussian_distance(train, test)
        return histogram_distance(train, test, self.n_bins)

    def _shifts(
        self, method: Method, store: TrialStore, outcome: CrossValidation
    ) -> Iterator[dict[str, Any]]:
        """Per fold and test subject, in the features that the fold's training rows define."""
        table = method.examples(store)
        for fold, record in zip(outcome.folds, outcome.records, strict=True):
            # A new one for each fold, so that only its own subjects stay in memory.
            examples = Examples(store, table, method.alignment)
            pipeline = method.pipeline.with_settings(record.get("chosen", {}))
            extracted, training = examples.take(pipeline.feature, fold.train)
            fitted, features = pipeline.fit_features(extracted, training)
            features, labels = features.reshape(len(features), -1), labels_of(training)
            centre = features.mean(0)
            axes = np.linalg.svd(features - centre, full_matrices=False)[2][: self.n_dimensions].T
            train, tested = (features - centre) @ axes, table["subject"].to_numpy()[fold.test]
            for subject in record["subjects"]:
                extracted, rows = examples.take(pipeline.feature, fold.test[tested == subject])
                test = (fitted.transform(extracted, rows).reshape(len(rows), -1) - centre) @ axes
                by_class = [self.shift(train[labels == c], test[labels_of(rows) == c]) for c in store.classes]
                yield {
                    "source_subject": training["subject"].iloc[0],
                    "subject": subject,
                    "fold": fold.number,
                    "shift": pd.Series(by_class).mean(),
                    "unlabelled_shift": self.shift(train, test),
                }


def _methods(method: Method, store: TrialStore) -> dict[str, Method]:
    """For each scope that the data allows."""
    is_within = type(method.protocol) in (IntraSubject, InterSession, Chronological)
    protocols: dict[str, Protocol] = {
        "within": method.protocol if is_within else IntraSubject(seed=method.seed)
    }
    if len(store.subjects) > 1:
        protocols["between"] = Pairwise(seed=method.seed)
        if not is_within:  # the data set or the user chose to score across subjects, perhaps of necessity
            try:
                list(protocols["within"].folds(method.examples(store)))
            except BcibenchError as error:
                warn(f"No shift within subjects. {str(error).partition('. ')[0]}.")
                del protocols["within"]
    return {scope: replace(method, protocol=protocol) for scope, protocol in protocols.items()}


def correlation(points: pd.DataFrame, score: str, seed: int = 0) -> tuple[float, float]:
    """Pearson's r of `score` with accuracy, and a two-sided p that counts subjects.

    Pairs that share a person are not independent, so their p comes from renaming the subjects (Mantel).
    """
    subjects = pd.Index(pd.unique(points[["subject", "source_subject"]].to_numpy().ravel()))
    n = len(subjects)
    if (
        min(n, len(points)) < _MIN_SUBJECTS
        or not np.ptp(points[[score, "accuracy"]].to_numpy(), axis=0).all()
    ):
        return np.nan, np.nan
    r, p = stats.pearsonr(points[score], points["accuracy"])
    if (points["subject"] == points["source_subject"]).all():
        return r, p
    source, target = (subjects.get_indexer(points[column]) for column in ("source_subject", "subject"))
    accuracies, shifts = np.full((n, n), np.nan), points[score].to_numpy()
    accuracies[source, target] = points["accuracy"]
    if math.factorial(n) <= _N_PERMUTATIONS:
        orders = np.array(list(permutations(range(n))))
    else:
        orders = np.tile(np.arange(n), (_N_PERMUTATIONS, 1))
        orders[1:] = np.random.default_rng(seed).permuted(orders[1:], axis=1)
    n_as_large = 0
    for order in orders:
        renamed = accuracies[order[source], order[target]]
        known = np.isfinite(renamed)
        n_as_large += abs(np.corrcoef(shifts[known], renamed[known])[0, 1]) >= abs(r) - 1e-12
    return r, n_as_large / len(orders)


def _correlations(scope: str, points: pd.DataFrame, seed: int) -> dict[str, Any]:
    row = {"scope": scope, "n_points": len(points), **points[["shift", "accuracy"]].mean()}
    for score, suffix in zip(_SCORES, ("", "_unlabelled"), strict=True):
        row[f"r{suffix}"], row[f"p{suffix}"] = correlation(points, score, seed)
    return row


def _conclusion(scope: str, row: dict[str, float]) -> str:
    start = f"{scope.capitalize()} subjects,"
    if np.isnan(row["r"]):
        return (
            f"{start} there is no correlation to give: it needs {_MIN_SUBJECTS} subjects whose scores differ."
        )
    if row["p"] >= ALPHA:
        return f"{start} no relation of shift and accuracy is shown (r = {row['r']:.2f}, p = {row['p']:.2g})."
    direction = "lower" if row["r"] < 0 else "higher"
    return f"{start} a larger shift goes with {direction} accuracy (r = {row['r']:.2f}, p = {row['p']:.2g})."


def _plot(scope: str, points: pd.DataFrame, row: dict[str, float]) -> Plot:
    x, y = points["shift"].to_numpy(), points["accuracy"].to_numpy()
    is_within = scope == "within"
    names = list(points["subject"]) if is_within and len(points) <= _MAX_NAMED_POINTS else []
    series = [Series(x, y, "a subject" if is_within else "an ordered pair", "points", names=names)]
    title = f"{scope.capitalize()} subjects"
    if np.isfinite(row["r"]):
        ends = np.array([x.min(), x.max()])
        series.append(Series(ends, np.polyval(np.polyfit(x, y, 1), ends), "least squares", "line"))
        title += f": r = {row['r']:.2f}, p = {row['p']:.2g}"
    return Plot(title, "Covariate shift (Bhattacharyya distance)", "Accuracy", series)
