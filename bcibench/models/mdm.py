"""Minimum distance to the mean, on covariance matrices."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.utils.validation import check_is_fitted

from bcibench.core.errors import BcibenchError
from bcibench.dsp import riemann
from bcibench.models.base import Model


class MDM(Model):
    """Gives a trial the class whose Riemannian mean is nearest (Barachant et al. 2012).

    Takes (n_trials, size, size), or (n_trials, n_parts, size, size) with a part for each band or head, whose
    squared distances are summed.

    Attributes:
        means_: (n_classes, n_parts, size, size).
    """

    gives_probabilities = False

    def layouts(self) -> tuple[str, ...]:
        return ("covariance",)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """A mean does not depend on the size of its class, so `sample_weight`, which evens them, is not used."""
        parts, y = _by_part(X), np.asarray(y)
        self.classes_ = np.unique(y)
        self.means_ = np.array([[riemann.mean(part[y == name]) for part in parts] for name in self.classes_])
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        parts = _by_part(X)
        distances = [
            [riemann.distance(mean, part) for mean, part in zip(means, parts, strict=True)]
            for means in self.means_
        ]
        return softmax(-np.square(distances).sum(axis=1).T, axis=1)


def _by_part(X: Any) -> np.ndarray:
    matrices = np.asarray(X, dtype=float)
    if matrices.ndim not in (3, 4) or matrices.shape[-1] != matrices.shape[-2]:
        raise BcibenchError(f"MDM takes covariance matrices, not an array of shape {matrices.shape}.")
    return matrices.reshape(len(matrices), -1, *matrices.shape[-2:]).swapaxes(0, 1)
