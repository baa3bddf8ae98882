"""Detecting a task as a departure from recent rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_number, listing
from bcibench.dsp.covariance import oas_shrinkage
from bcibench.models.adaptive.base import OnlineModel

STATISTICS = ("mean", "max", "vote", "mahalanobis")
_MIN_SPREAD = 1e-12


def deviations(X: np.ndarray, baseline: np.ndarray, one_sided: bool = False) -> np.ndarray:
    """How many of the baseline's standard deviations each value lies from its mean, or only below it."""
    drops = (baseline.mean(axis=0) - X) / np.maximum(baseline.std(axis=0, ddof=1), _MIN_SPREAD)
    return np.maximum(drops, 0) if one_sided else np.abs(drops)


def mahalanobis(X: np.ndarray, baseline: np.ndarray, shrinkage: float | None = None) -> np.ndarray:
    """Each row's distance from the baseline, under its covariance shrunk by OAS or by the given amount.

    It works in the span of the baseline's windows, so thousands of features cost little.
    """
    (n_windows, n_features), mean = baseline.shape, baseline.mean(axis=0)
    _, spreads, axes = np.linalg.svd(baseline - mean, full_matrices=False)
    variances = spreads**2 / n_windows
    mean_variance = variances.sum() / n_features
    if shrinkage is None:
        shrinkage = float(oas_shrinkage((variances**2).sum(), mean_variance, n_features, n_windows))
    floor = max(shrinkage * mean_variance, _MIN_SPREAD**2)
    along = (X - mean) @ axes.T
    across = ((X - mean - along @ axes) ** 2).sum(axis=1)
    return np.sqrt((along**2 / ((1 - shrinkage) * variances + floor)).sum(axis=1) + across / floor)


@dataclass(repr=False, eq=False, kw_only=True)
class BaselineDetector(OnlineModel):
    """Says "task" when a window's distance from the rest of earlier trials exceeds a threshold.

    No window is ever scored against a baseline that holds it, which would tell rest from task in pure noise.

    It takes (n_windows, n_features) and learns online. After Sultana, PhD thesis, University of Essex, 2023,
    chapter 5.

    Args:
        statistic: The "mean", "max" or "vote" of the features' z-scores, or "mahalanobis".
        baseline_trials: Earlier trials whose rest is the baseline.
        threshold: A fixed one. None follows the scores of recent rest.
        quantile: Of those scores; 0.8 lets about a fifth of rest raise a false alarm.
        threshold_trials: How many trials count as recent.
        one_sided: Count only drops in power.
        rest: The name of the resting class.

    Attributes:
        baseline_: The rest windows of each of the latest trials.
        rest_scores_: The out-of-sample scores of the latest trials' rest windows, which set the threshold.
    """

    gives_probabilities = False

    statistic: str = "mean"
    baseline_trials: int = 5
    threshold: float | None = None
    quantile: float = 0.8
    threshold_trials: int = 15
    one_sided: bool = False
    rest: str = "rest"

    def check_settings(self) -> None:
        check_choice("model.statistic", self.statistic, STATISTICS)
        check_choice(
            "model.one_sided", self.one_sided, (False,) if self.statistic == "mahalanobis" else (True, False)
        )
        check_number("model.baseline_trials", self.baseline_trials, 1, integer=True)
        check_number("model.threshold_trials", self.threshold_trials, 1, integer=True)
        check_number("model.quantile", self.quantile, 0, 1)
        if self.threshold is not None:
            check_number("model.threshold", self.threshold, above=0)

    def check_classes(self, classes: Sequence[str]) -> None:
        if len(classes) != 2 or self.rest not in classes:
            raise BcibenchError(
                f"A detector tells one task from '{self.rest}', but the classes are {listing(classes)}. "
                "Use dataset.task=move_rest, name the resting class in model.rest, or use model=adaptive_qda."
            )

    def start(self) -> None:
        self.check_classes(self.classes_.tolist())
        self.baseline_: list[np.ndarray] = []
        self.rest_scores_: list[np.ndarray] = []

    def update(self, X: np.ndarray, y: np.ndarray) -> None:
        resting = X[np.asarray(y) == self.rest]
        if not len(resting):
            return
        if self._has_baseline():
            self.rest_scores_ = [*self.rest_scores_, self.distances(resting)][-self.threshold_trials :]
        self.baseline_ = [*self.baseline_, resting][-self.baseline_trials :]

    def finish_fit(self) -> None:
        if not self._has_baseline() or (self.threshold is None and not self.rest_scores_):
            raise BcibenchError(
                f"The detector needs rest from more than model.baseline_trials={self.baseline_trials} trials, "
                "in two windows or more, before it can predict. Raise evaluation.warm_up."
            )

    def distances(self, X: np.ndarray) -> np.ndarray:
        baseline = np.vstack(self.baseline_)
        if self.statistic == "mahalanobis":
            return mahalanobis(X, baseline)
        z = deviations(X, baseline, self.one_sided)
        if self.statistic == "vote":  # above a threshold exactly when more than half of the features are
            return np.sort(z, axis=1)[:, (z.shape[1] - 1) // 2]
        return z.mean(axis=1) if self.statistic == "mean" else z.max(axis=1)

    def probabilities(self, X: np.ndarray) -> np.ndarray:
        """Not calibrated: the distance over itself plus the threshold, which is one half at the threshold."""
        threshold = self.threshold or np.quantile(np.concatenate(self.rest_scores_), self.quantile)
        distances = self.distances(X)
        task = distances / (distances + threshold * (1 + 1e-12) + _MIN_SPREAD)  # a tie is rest
        return np.where(self.classes_ == self.rest, 1 - task[:, None], task[:, None])

    def _has_baseline(self) -> bool:
        return len(self.baseline_) == self.baseline_trials and sum(map(len, self.baseline_)) > 1
