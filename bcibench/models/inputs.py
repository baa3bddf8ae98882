"""Checking, scaling and compressing the inputs of the neural models, without copying wide arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bcibench.core.errors import BcibenchError, check_number
from bcibench.models.base import class_weights

FLOATS = (np.float64, np.float32)


def row_chunks(X: np.ndarray, n_values: int = 2**21) -> Iterator[slice]:
    """Runs of rows that hold about `n_values` numbers each."""
    size = max(1, n_values // X[0].size)
    return (slice(start, start + size) for start in range(0, len(X), size))


def training_inputs(model: Any, X: Any, y: Any, allow_nd: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Check X and y and set `model.classes_`. Returns X and each row's index into the classes."""
    X, y = validate_data(model, X, y, dtype=FLOATS, allow_nd=allow_nd, ensure_all_finite=False)
    _check_finite(X)
    check_classification_targets(y)
    classes, codes = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise BcibenchError(f"The training trials hold one class, '{classes[0]}', but two are needed.")
    model.classes_ = classes
    return X, codes


def prediction_inputs(model: Any, X: Any, allow_nd: bool = False) -> np.ndarray:
    check_is_fitted(model)
    X = validate_data(model, X, reset=False, dtype=FLOATS, allow_nd=allow_nd, ensure_all_finite=False)
    _check_finite(X)
    return X


def _check_finite(X: np.ndarray) -> None:
    for rows in row_chunks(X):
        if not np.isfinite(X[rows]).all():
            row, position = np.argwhere(~np.isfinite(X[rows]))[0][:2]
            raise BcibenchError(f"Trial {rows.start + row} has NaN or inf in channel or feature {position}.")


def class_shares(class_weight: Any, labels: np.ndarray) -> np.ndarray:
    """How much each row counts, (n_rows,), with a mean of 1."""
    weights = class_weights(class_weight, labels)
    for weight in weights:
        check_number("A weight in model.class_weight", weight.item(), above=0)
    shares = weights[np.unique(labels, return_inverse=True)[1]]
    return shares / shares.mean()


def z_scaling(X: np.ndarray, shared_axes: tuple[int, ...] = ()) -> tuple[np.ndarray, np.ndarray]:
    """Offset and gain with which `(X - offset) * gain` has mean 0 and variance 1; constants get gain 0.

    Statistics run over rows and `shared_axes`, and broadcast against X.
    """
    axes = (0, *shared_axes)
    mean = X.mean(axis=axes, dtype=float, keepdims=True)
    squares = sum(np.square(X[rows] - mean).sum(axis=axes, keepdims=True) for rows in row_chunks(X))
    spread = np.sqrt(squares * (mean.size / X.size))
    varies = spread > 4 * np.finfo(X.dtype).eps * np.abs(mean)
    # Filtering turns a flat channel into rounding noise, which must not be blown up to a signal.
    varies &= spread > 1e-10 * np.median(spread)
    return mean[0], np.divide(1, spread, out=np.zeros_like(spread), where=varies)[0]


def rescale(X: np.ndarray, offset: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """`(X - offset) * gain` in one new array of X's type."""
    scaled = X - offset.astype(X.dtype)
    scaled *= gain.astype(X.dtype)
    return scaled


class RowSpace:
    """Orthonormal coordinates for the span of the rows of X, (n_rows, n_features).

    Distances and dot products between rows are kept. A model whose weights move only along rows of X can
    be trained on `coordinates`, (n_rows, at most n_rows), with the same result however wide X is.
    """

    def __init__(self, X: np.ndarray) -> None:
        self._rows = X
        self._mixing: np.ndarray | None = None
        if X.shape[1] <= len(X):
            self.coordinates = X.astype(float)
            return
        gram = np.zeros((len(X), len(X)))
        for columns in row_chunks(X.T):
            block = X[:, columns].astype(float)
            gram += block @ block.T
        values, vectors = np.linalg.eigh(gram)
        kept = values > 1e-9 * values[-1]
        if not kept.any():
            self.coordinates = self._mixing = np.zeros((len(X), 1))
            return
        self.coordinates = vectors[:, kept] * np.sqrt(values[kept])
        self._mixing = vectors[:, kept] / np.sqrt(values[kept])

    def project(self, vectors: np.ndarray) -> np.ndarray:
        """From (n_vectors, n_features) to (n_vectors, n_coordinates)."""
        if self._mixing is None:
            return vectors.astype(float)
        return (vectors.astype(self._rows.dtype, copy=False) @ self._rows.T) @ self._mixing

    def expand(self, vectors: np.ndarray) -> np.ndarray:
        """From (n_vectors, n_coordinates) to (n_vectors, n_features)."""
        if self._mixing is None:
            return vectors
        return (vectors @ self._mixing.T).astype(self._rows.dtype) @ self._rows
