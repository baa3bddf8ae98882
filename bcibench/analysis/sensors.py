"""Which sensors carry the classes, and how many are needed (Majumdar 2024)."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.panels import Panel, Plot, ScalpMap, Series
from bcibench.core.errors import BcibenchError, check_number, listing
from bcibench.core.trials import labels_of
from bcibench.datasets.base import Dataset
from bcibench.dsp.sensor_ranking import POINTS, channel_scores, mean_points, rank_channels
from bcibench.evaluation.fitting import predictions_table, run_fold
from bcibench.evaluation.method import Method
from bcibench.evaluation.protocols import Fold
from bcibench.evaluation.statistics import ALPHA, corrected
from bcibench.evaluation.summary import summarize
from bcibench.features.asps import ASPS
from bcibench.features.base import Feature
from bcibench.features.inputs import check_list, sensor_indices
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.examples import Examples
from bcibench.trials.store import TrialStore


class _Subset(Feature):
    """Some sensors of what ASPS has extracted. It shares that cache entry, whichever they are."""

    def __init__(self, whole: Feature, indices: np.ndarray) -> None:
        self.whole = whole
        self.indices = indices

    def extract(self, X: np.ndarray) -> np.ndarray:
        return self.whole.extract(X)

    def extraction_key(self) -> dict[str, Any]:
        return self.whole.extraction_key()

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        return extracted[:, self.indices].reshape(len(extracted), -1)


@dataclass(frozen=True, kw_only=True)
class Sensors(Analysis):
    """conf/analysis/sensors.yaml explains the settings."""

    counts: Sequence[int] = (1, 2, 3, 5, 8, 16)

    def __post_init__(self) -> None:
        check_list("analysis.counts", self.counts, "such as [1,3,8]")
        for count in self.counts:
            check_number("An entry of analysis.counts", count, 1, integer=True)

    def check(self, dataset: Dataset, preprocessing: Preprocessing, method: Method) -> None:
        feature = method.pipeline.feature
        if not isinstance(feature, ASPS) or "vector" not in (method.pipeline.layouts() or ["vector"]):
            raise BcibenchError(
                "analysis=sensors scores each sensor by its ASPS features. Use feature=asps with model=lda, "
                "svm, knn, logreg, ffnn or lvq."
            )
        for key in "n_sensors", "n_features", "dwt_classes":
            if getattr(feature, key) is not None:
                raise BcibenchError(
                    f"analysis=sensors does the choosing itself, by analysis.counts. Set feature.{key}=null."
                )
        if method.search is not None:
            raise BcibenchError(
                "analysis=sensors compares numbers of sensors at fixed settings. Set tune=none."
            )

    def run(self, inputs: Inputs) -> Findings:
        store = inputs.store()
        if len(store.classes) < 2:
            raise BcibenchError(f"The trials hold one class, {store.classes[0]}. Name two in dataset.events.")
        method = inputs.method.for_store(store)
        feature = method.pipeline.feature
        names = np.array(store.channels)[sensor_indices(feature.setting("sensors"), store.channels)]
        counts = sorted({min(count, len(names)) for count in (*self.counts, len(names))})
        table = method.examples(store)
        folds = method.folds(table)
        scores = _training_scores(inputs, method, store, table, folds)
        orders = np.array([rank_channels(of_fold) for of_fold in scores])
        choices = {"ranked": orders, "random": np.random.default_rng(method.seed).permuted(orders, axis=1)}
        tasks = [
            (fold, [order[k, :count] for order in choices.values() for count in counts])
            for k, fold in enumerate(folds)
        ]
        tested = inputs.map("Folds", partial(_test, method, store, table), tasks)
        summaries = [
            summarize(predictions_table(table, folds, of_choice, store.classes), store.classes)
            for of_choice in zip(*tested, strict=True)
        ]
        ranked, random = summaries[: len(counts)], summaries[len(counts) :]
        curve = _curve(counts, ranked, random)
        ranking = _ranking(names, np.vstack(scores), orders)
        by_subject = [
            {"n_sensors": count, "subject": subject, "accuracy": own["accuracy"]}
            for count, summary in zip(counts, ranked, strict=True)
            for subject, own in summary["subjects"].items()
        ]
        chosen = [
            {"fold": fold.name, "rank": rank, "sensor": name}
            for fold, order in zip(folds, orders, strict=True)
            for rank, name in enumerate(names[order], 1)
        ]
        return Findings(
            curve,
            _conclusions(curve, ranking),
            {f"accuracy/{n}_sensors": a for n, a in zip(counts, curve["accuracy"], strict=True)}
            | {"chance_bound": ranked[0]["chance_bound"]},
            {
                "accuracy": curve,
                "ranking": ranking,
                "subjects": pd.DataFrame(by_subject),
                "folds": pd.DataFrame(chosen),
            },
            {"sensors": _panels(curve, ranking)},
        )


def _training_scores(
    inputs: Inputs, method: Method, store: TrialStore, table: pd.DataFrame, folds: Sequence[Fold]
) -> list[np.ndarray]:
    """For each fold (n_people, n_sensors): how well each sensor alone decodes a person's training rows."""
    codes = pd.factorize(table["subject"])[0]
    parts = [
        [np.unique(f.train[codes[f.train] == code]) for code in np.unique(codes[f.train])] for f in folds
    ]
    # Across subjects, most folds train on the same rows of a person, which are then scored once.
    distinct = {rows.tobytes(): rows for of_fold in parts for rows in of_fold}
    found = inputs.map("Ranking", partial(_score_sensors, method, store, table), list(distinct.values()))
    scores = dict(zip(distinct, found, strict=True))
    return [np.vstack([scores[rows.tobytes()] for rows in of_fold]) for of_fold in parts]


def _score_sensors(method: Method, store: TrialStore, table: pd.DataFrame, train: np.ndarray) -> np.ndarray:
    feature = method.pipeline.feature
    extracted, rows = Examples(store, table, method.alignment).take(feature, train)
    labels, groups = labels_of(rows), rows["group"].to_numpy(str)
    copy.deepcopy(feature).learn(extracted[:, 0], labels)  # only so that ASPS refuses rest as a class
    try:
        heads = extracted.swapaxes(0, 1)
        return np.array(
            [channel_scores(h, labels, groups, feature.sensor_scorer, method.seed) for h in heads]
        )
    except BcibenchError as error:
        raise BcibenchError(
            f"In subject {rows['subject'].iloc[0]}: {str(error).partition('. ')[0]}. Use data with more trials."
        ) from error


def _test(
    method: Method, store: TrialStore, table: pd.DataFrame, task: tuple[Fold, list[np.ndarray]]
) -> list[np.ndarray]:
    """The scores of one fold's test rows for each set of sensors."""
    (fold, subsets), examples = task, Examples(store, table, method.alignment)
    feature = method.pipeline.feature
    pipelines = [replace(method.pipeline, feature=_Subset(feature, np.sort(indices))) for indices in subsets]
    return [run_fold(replace(method, pipeline=pipeline), examples, fold).scores for pipeline in pipelines]


def _curve(counts: list[int], ranked: list[dict[str, Any]], random: list[dict[str, Any]]) -> pd.DataFrame:
    metric = ranked[0]["primary_metric"]
    accuracy = np.array([summary["metrics"][metric] for summary in ranked])
    low, high = np.array([summary["intervals"][metric] for summary in ranked], float).T
    p = [summary["p_value"] for summary in ranked]
    return pd.DataFrame(
        {
            "n_sensors": counts,
            "accuracy": accuracy,
            "low": low,
            "high": high,
            "random_sensors": [summary["metrics"][metric] for summary in random],
            "chance_bound": ranked[0]["chance_bound"],
            "p_corrected": corrected(p, "holm"),
        }
    )


def _ranking(names: np.ndarray, scores: np.ndarray, orders: np.ndarray) -> pd.DataFrame:
    """The vote of every fold's training people, best first."""
    best = orders[:, : len(POINTS)]
    table = pd.DataFrame(
        {
            "sensor": names,
            "points": mean_points(scores),
            "inner_accuracy": scores.mean(0),
            "share_in_best_five": np.bincount(best.ravel(), minlength=len(names)) / len(best),
        }
    ).iloc[rank_channels(scores)]
    table.insert(0, "rank", np.arange(1, len(names) + 1))
    return table


def _conclusions(curve: pd.DataFrame, ranking: pd.DataFrame) -> list[str]:
    best = ranking.head(len(POINTS))
    named = listing(
        f"{name} ({points:.1f})" for name, points in zip(best["sensor"], best["points"], strict=True)
    )
    above = curve["n_sensors"][curve["p_corrected"] < ALPHA]
    return [
        f"Best sensors by mean points: {named}.",
        f"Above chance with {listing(above)} sensors. Each fold chose its own, from its training trials."
        if len(above)
        else "No number of sensors decodes above chance, so the ranking shows nothing.",
    ]


def _panels(curve: pd.DataFrame, ranking: pd.DataFrame) -> list[Panel]:
    names, counts = list(ranking["sensor"]), curve["n_sensors"]
    series = [
        Series(counts, curve["accuracy"], "ranked in each fold", interval=curve[["low", "high"]].to_numpy()),
        Series(counts, curve["random_sensors"], "drawn at random"),
    ]
    levels = {"chance bound": curve["chance_bound"].iloc[0]}
    return [
        ScalpMap("Sensor ranking", "Mean points", ranking["points"].to_numpy(), names, names[: len(POINTS)]),
        Plot("Held-out accuracy", "Sensors", "Accuracy", series, levels, log_x=True, x_ticks=list(counts)),
    ]
