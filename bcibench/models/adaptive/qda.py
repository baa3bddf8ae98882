"""Supervised adaptive quadratic discriminant analysis."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from bcibench.dsp import covariance, riemann
from bcibench.models.adaptive.buffered import BufferedModel


@dataclass(repr=False, eq=False, kw_only=True)
class AdaptiveQDA(BufferedModel):
    """A Gaussian per class with OAS shrinkage and equal priors. `freeze_after` makes it the frozen control.

    It takes (n_windows, n_features) and learns online. After Sultana, PhD thesis, University of Essex, 2023,
    chapter 5.

    Args:
        n_features: How many columns are kept, the best by r², chosen again at each refit.
        buffer_size: The latest windows that it learns from.
        update_every: Trials between refits.
        freeze_after: Stop learning after this many trials. None never stops.

    Attributes:
        means_, covariances_: (n_classes, n_selected) and (n_classes, n_selected, n_selected).
    """

    n_features: int = 5
    buffer_size: int = 2000
    update_every: int = 3
    freeze_after: int | None = None

    def refit(self, X: np.ndarray, codes: np.ndarray) -> None:
        by_class = [X[codes == code] for code in range(len(self.classes_))]
        self.means_ = np.array([rows.mean(axis=0) for rows in by_class])
        floor = max(1e-9 * X.var(axis=0).mean(), 1e-100) * np.eye(X.shape[1])  # for a class that is constant
        self.covariances_ = np.array([covariance.oas(rows.T) + floor for rows in by_class])

    def probabilities(self, X: np.ndarray) -> np.ndarray:
        whitened = (X[:, self.selected_] - self.means_[:, None]) @ riemann.inverse_sqrt(self.covariances_)
        return softmax(
            -0.5 * ((whitened**2).sum(axis=-1).T + np.linalg.slogdet(self.covariances_)[1]), axis=1
        )
