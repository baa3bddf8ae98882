"""What the runner asks of a classifier beyond scikit-learn's interface. All of it is optional."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import check_choice
from bcibench.core.modes import ModeDefaults


class Model(ModeDefaults, ClassifierMixin, BaseEstimator):
    """A classifier with `fit`, `predict`, and `predict_proba` or `decision_function`.

    Labels are class names. A `fit` that has a `groups` argument gets a group per row (subjects, runs or
    blocks, as the protocol splits) and must keep each group on one side of any validation split.
    Constructor arguments named `sfreq`, `channels`, `tmin` and `random_state` are filled in by the runner.
    Fitted state is arrays and scikit-learn objects only, so that it can be saved without pickle.
    """

    def check_settings(self) -> None:
        """Refuse bad settings. Runs before any data is loaded."""
        if self.mode_defaults:
            check_choice("model.mode", self.mode, self.mode_defaults)

    def layouts(self) -> tuple[str, ...] | None:
        """The feature layouts that it takes (see `Feature.layout`); None takes any, flattened."""
        return None

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each row. A model without `predict_proba` writes its own."""
        best = self.predict_proba(X).argmax(axis=1)  # first, so that an unfitted model says so
        return self.classes_[best]

    def diagnostics(self) -> list[Diagnostic]:
        return []


def check_class_weight(value: Any) -> None:
    if not isinstance(value, Mapping):
        check_choice("model.class_weight, unless it maps classes to weights,", value, (None, "balanced"))


def class_weights(class_weight: Any, y: np.ndarray) -> np.ndarray:
    """The weight of a row of each class, in the sorted order of the classes."""
    classes, counts = np.unique(y, return_counts=True)
    if class_weight == "balanced":
        return counts.mean() / counts
    return np.array([(class_weight or {}).get(name, 1.0) for name in classes.tolist()])
