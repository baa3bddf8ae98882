"""Linear discriminant analysis that stays fast with far more features than trials."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import softmax
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.dsp.covariance import oas_shrinkage
from bcibench.models.base import Model, check_class_weight, class_weights

_RANK_TOLERANCE = 1e-10


@dataclass(repr=False, eq=False, kw_only=True)
class LDA(Model):
    """Linear discriminant analysis with shrinkage, on (n_trials, n_features).

    Features are scaled by their spread within classes before shrinking.
    scikit-learn's shrinkage solvers build the n_features by n_features covariance, which cross-spectra
    make impossible; this solves the same problem through the smaller of the two Gram matrices.

    Args:
        mode: "sound" or "published", which sets the default shrinkage.
        shrinkage: "auto" (Ledoit and Wolf 2004; sound), "oas" (Chen et al. 2010), or from 0 (published) to 1.
        priors: "empirical", or "uniform", which also weights the classes' covariances equally.
        class_weight: None, "balanced" or a weight by class.

    Attributes:
        coef_, intercept_: (n_classes, n_features) and (n_classes,).
        shrinkage_: The amount that was used.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {"shrinkage": "auto"},
        "published": {"shrinkage": 0.0},
    }

    mode: str = "sound"
    shrinkage: float | str | None = None
    priors: str = "empirical"
    class_weight: Any = None

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("model.priors", self.priors, ("empirical", "uniform"))
        check_class_weight(self.class_weight)
        if self.setting("shrinkage") not in ("auto", "oas"):
            check_number("model.shrinkage, unless auto or oas,", self.setting("shrinkage"), 0, 1)

    def fit(self, X: Any, y: Any) -> Self:
        self.check_settings()
        X, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        self.classes_, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(counts) < 2:
            raise BcibenchError("LDA needs at least two classes, but got one class.")
        shares = (
            np.ones(len(counts)) if self.priors == "uniform" else counts * class_weights(self.class_weight, y)
        )
        priors = shares / shares.sum()
        means = np.array([X[codes == code].mean(axis=0) for code in range(len(counts))])
        centre = priors @ means
        # Weighted so that residuals.T @ residuals is the pooled covariance.
        residuals = X - means[codes]
        residuals *= np.sqrt(priors / counts)[codes, None]
        scale = np.sqrt(np.einsum("ij,ij->j", residuals, residuals))
        spread = np.ptp(means, axis=0)
        scale = np.maximum(scale, 1e-6 * spread)  # a feature may separate the classes with no noise at all
        scale[scale <= 1e-12 * np.abs(centre)] = np.inf
        residuals /= scale
        offsets = (means - centre) / scale
        weights = self._solve(residuals, offsets)
        self.coef_ = weights / scale
        self.intercept_ = np.log(priors) - 0.5 * (weights * offsets).sum(axis=1) - self.coef_ @ centre
        return self

    def _solve(self, residuals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """`offsets` times the inverse of the shrunk covariance, or its pseudo-inverse without shrinkage."""
        n_samples, n_features = residuals.shape
        is_wide = n_features > n_samples
        values, vectors = np.linalg.eigh(residuals @ residuals.T if is_wide else residuals.T @ residuals)
        kept = values > _RANK_TOLERANCE * max(values[-1], 1.0)
        values, vectors = values[kept], vectors[:, kept]
        if not len(values):
            self.shrinkage_ = 1.0
            return offsets
        self.shrinkage_ = self._amount(residuals, values)
        floor = self.shrinkage_ * values.sum() / n_features
        if floor > _RANK_TOLERANCE:
            gains, outside = 1 / ((1 - self.shrinkage_) * values + floor) - 1 / floor, offsets / floor
        else:
            gains, outside = 1 / values, np.zeros_like(offsets)
        if is_wide:
            return outside + ((offsets @ residuals.T @ vectors) * gains / values) @ vectors.T @ residuals
        return outside + ((offsets @ vectors) * gains) @ vectors.T

    def _amount(self, residuals: np.ndarray, eigenvalues: np.ndarray) -> float:
        n_samples, n_features = residuals.shape
        squared_norm, mean_variance = (eigenvalues**2).sum(), eigenvalues.sum() / n_features
        if self.setting("shrinkage") == "oas":
            return float(oas_shrinkage(squared_norm, mean_variance, n_features, n_samples))
        if self.setting("shrinkage") != "auto":
            return float(self.setting("shrinkage"))
        # Ledoit and Wolf (2004): the estimate's variance over its distance from the target.
        distance = squared_norm - n_features * mean_variance**2
        variance = (np.einsum("ij,ij->i", residuals, residuals) ** 2).sum() - squared_norm / n_samples
        return float(np.clip(variance / distance, 0, 1)) if distance > 0 else 0.0

    def _discriminants(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=float, reset=False) @ self.coef_.T + self.intercept_

    def decision_function(self, X: Any) -> np.ndarray:
        values = self._discriminants(X)
        return values[:, 1] - values[:, 0] if len(self.classes_) == 2 else values

    def predict_proba(self, X: Any) -> np.ndarray:
        return softmax(self._discriminants(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        best = self._discriminants(X).argmax(axis=1)
        return self.classes_[best]
