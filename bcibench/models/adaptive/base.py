"""What the calibration-free decoders share."""

from typing import Any, Self

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bcibench.models.base import Model


class OnlineModel(Model):
    """Takes (n_windows, n_features). `update` learns from one trial: here a task and the rest before it.

    Under evaluation=chronological the runner predicts each trial and then calls `update` with it.
    Under any other protocol, and once saved, the model stays as training left it.
    """

    def fit(self, X: Any, y: Any, trials: Any = None) -> Self:
        """Start afresh and learn trial by trial. `trials` numbers each row's; None makes all one trial."""
        self.check_settings()
        X, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        self.start()
        starts = np.flatnonzero(np.diff([] if trials is None else trials)) + 1
        for rows in np.split(np.arange(len(y)), starts):
            self.update(X[rows], y[rows])
        self.finish_fit()
        return self

    def start(self) -> None:
        """Forget everything."""
        raise NotImplementedError

    def update(self, X: np.ndarray, y: np.ndarray) -> None:
        raise NotImplementedError

    def finish_fit(self) -> None:
        """Be ready to predict, or say what is lacking."""
        raise NotImplementedError

    def probabilities(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def predict_proba(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self.probabilities(validate_data(self, X, dtype=float, reset=False))
