"""A method's score against the number of trials that it is trained on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bcibench.analysis import score_curves
from bcibench.analysis.base import Analysis, Findings, Inputs
from bcibench.analysis.panels import Plot
from bcibench.core.errors import BcibenchError, check_number, listing, warn
from bcibench.datasets.base import Dataset
from bcibench.evaluation.method import Method
from bcibench.evaluation.protocols import Fold
from bcibench.evaluation.statistics import ALPHA
from bcibench.evaluation.transfer import Transfer
from bcibench.features.inputs import check_list
from bcibench.preprocessing.settings import Preprocessing
from bcibench.results.seeds import averaged
from bcibench.results.wording import count

_FEWEST_PER_CLASS, _MOST_HALVINGS = 2, 5


@dataclass(frozen=True, kw_only=True)
class _OnFewerTrials(Method):
    """Trains each fold on `n_trials` of its training trials, and tests it on the same trials as before."""

    n_trials: int
    draw: int

    def folds(self, examples: pd.DataFrame) -> list[Fold]:
        trials, folds = _trial_numbers(examples), []
        for number, fold in enumerate(super().folds(examples)):
            rows = fold.train[np.unique(trials[fold.train], return_index=True)[1]]
            order = _drawing_order(examples.iloc[rows], np.random.default_rng([self.seed, self.draw, number]))
            kept = trials[rows[order[: self.n_trials]]]
            folds.append(replace(fold, train=fold.train[np.isin(trials[fold.train], kept)]))
        return folds


def _trial_numbers(examples: pd.DataFrame) -> np.ndarray:
    """Equal for the windows and heads of one trial."""
    return examples.groupby(["subject", "trial"], sort=False).ngroup().to_numpy()


def _drawing_order(trials: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """A random order of the rows. Its start holds every class, in their proportions and from people in turn."""
    drawn = trials[["subject", "label"]].reset_index(drop=True).iloc[rng.permutation(len(trials))]
    drawn = drawn.iloc[np.argsort(drawn.groupby(["subject", "label"]).cumcount().to_numpy(), kind="stable")]
    places, sizes = drawn.groupby("label").cumcount(), drawn.groupby("label")["label"].transform("size")
    turns = np.where(places < _FEWEST_PER_CLASS, places - _FEWEST_PER_CLASS, (places + 0.5) / sizes)
    return drawn.index.to_numpy()[np.argsort(turns, kind="stable")]


@dataclass(frozen=True, kw_only=True)
class LearningCurve(Analysis):
    """conf/analysis/learning_curve.yaml explains the settings."""

    sizes: Sequence[int] | None = None
    repeats: int = 3

    def __post_init__(self) -> None:
        check_number("analysis.repeats", self.repeats, 1, integer=True)
        if self.sizes is not None:
            check_list("analysis.sizes", self.sizes, "such as [10,20,40]")
            for size in self.sizes:
                check_number("An entry of analysis.sizes", size, 2, integer=True)

    def check(self, dataset: Dataset, preprocessing: Preprocessing, method: Method) -> None:
        if isinstance(method.protocol, Transfer):
            raise BcibenchError(
                "evaluation=transfer draws its own curve, over evaluation.n_calibration. Use `bcibench run` for that."
            )
        if method.learns_online():
            raise BcibenchError(
                "This model goes on learning while it is tested, so it has no fixed number of training trials. "
                "Sweep evaluation.warm_up instead."
            )

    def run(self, inputs: Inputs) -> Findings:
        store = inputs.store()
        whole = inputs.evaluate(inputs.method, store)
        trials = _trial_numbers(inputs.method.for_store(store).examples(store))
        available = [len(np.unique(trials[fold.train])) for fold in whole.folds]
        sizes, points = self._sizes(min(available), len(store.classes)), {}
        for number, size in enumerate(sizes):
            inputs.progress("Numbers of trials", number, len(sizes))
            methods = [
                _OnFewerTrials(**vars(inputs.method), n_trials=size, draw=k) for k in range(self.repeats)
            ]
            try:
                draws = [
                    score_curves.scored(inputs.evaluate(method, store), store.classes) for method in methods
                ]
            except BcibenchError as error:
                warn(f"Left out {size} training trials, which this method cannot use: {error}")
            else:
                points[size] = averaged(draws)
        points[round(np.mean(available))] = score_curves.scored(whole, store.classes)
        summaries = list(points.values())
        curve = score_curves.curve_table({"n_trials": list(points)}, summaries)
        subjects = score_curves.subject_table("n_trials", list(points), summaries)
        plot = Plot(
            "",
            "Training trials of each model",
            score_curves.metric_title(summaries),
            score_curves.curve_series("n_trials", curve, subjects),
            {"chance level": summaries[-1]["chance_level"]},
            log_x=True,
            x_ticks=list(points),
        )
        return Findings(
            curve,
            [*self._conclusions(curve, available), *score_curves.doubts(summaries)],
            {f"accuracy/{n}_trials": score for n, score in zip(points, curve["accuracy"], strict=True)},
            {"learning_curve": curve, "subjects": subjects},
            {"learning_curve": [plot]},
            leaks=whole.leaks,
            is_about_method=True,
        )

    def _sizes(self, n_available: int, n_classes: int) -> list[int]:
        """Those below the whole of the smallest training fold."""
        if self.sizes is None:
            halves = [n_available >> halvings for halvings in range(_MOST_HALVINGS, 0, -1)]
            return [size for size in halves if size >= _FEWEST_PER_CLASS * n_classes]
        if too_many := [size for size in self.sizes if size > n_available]:
            warn(
                f"Left out {listing(too_many)} of analysis.sizes, since a fold has only {n_available} training trials."
            )
        return sorted({size for size in self.sizes if size < n_available})

    def _conclusions(self, curve: pd.DataFrame, available: Sequence[int]) -> list[str]:
        above = curve["n_trials"][curve["p_corrected"] < ALPHA]
        whole = "The last row uses all training trials"
        if min(available) < max(available):
            whole += f", from {min(available)} to {max(available)} in a fold"
        return [
            f"Above chance with {listing(above)} training trials."
            if len(above)
            else "No number of training trials decodes above chance.",
            f"{whole}. Any other comes from {count(self.repeats, 'random draw')}, tested on the same trials.",
        ]
