"""The classifier for features that already give a score for each class."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.utils.validation import check_is_fitted

from bcibench.core.errors import BcibenchError
from bcibench.models.base import Model


class Vote(Model):
    """Sums (n_trials, n_voters, n_classes) over the voters and takes the largest. Classes are in sorted order.

    The voters are the members of a `Committee`, or the heads of `CCA` and `TRCA`.
    """

    def layouts(self) -> tuple[str, ...]:
        return ("score",)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """It learns only the names of the classes, so weights change nothing."""
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        if np.ndim(X) != 3 or np.shape(X)[-1] != len(self.classes_):
            raise BcibenchError(
                f"Vote takes scores of shape (n_trials, n_voters, {len(self.classes_)}), not {np.shape(X)}."
            )
        return softmax(np.sum(X, axis=1), axis=1)
