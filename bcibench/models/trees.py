"""An ensemble of decision trees."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bcibench.core.errors import check_number
from bcibench.dsp import forest
from bcibench.models.base import Model, check_class_weight, class_weights


@dataclass(repr=False, eq=False, kw_only=True)
class ExtraTrees(Model):
    """Extremely randomised trees (Geurts, Ernst and Wehenkel 2006), a close relative of the random forest.

    It takes (n_trials, n_features), on any scales. The trees are scikit-learn's, and are grown in full on
    fewer than 2,000 training trials. On more, a leaf holds at least one further trial for each 2,000.

    Args:
        n_trees: More give steadier scores, and take longer.
        class_weight: "balanced", a weight for each class, or None.
    """

    n_trees: int = 200
    class_weight: Any = None
    random_state: int | None = None

    def check_settings(self) -> None:
        check_number("model.n_trees", self.n_trees, 1, integer=True)
        check_class_weight(self.class_weight)

    def fit(self, X: Any, y: Any) -> Self:
        self.check_settings()
        X, y = validate_data(self, X, y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        weights = class_weights(self.class_weight, y)[codes]
        self.forest_ = forest.grow(X, codes, weights, self.n_trees, self.random_state)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return forest.class_shares(self.forest_, validate_data(self, X, reset=False))
