"""The Gaussian mixture that the calibration-free decoders are compared with."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from sklearn.utils import check_random_state

from bcibench.core.errors import check_number
from bcibench.models.adaptive.buffered import BufferedModel

_BATCH_SIZE = 32
_CENTRE_RATE, _VARIANCE_RATE = 1e-3, 1e-4
_MIN_VARIANCE = 1e-6


def activations(X: np.ndarray, centres: np.ndarray, log_variances: np.ndarray) -> np.ndarray:
    """Each prototype's posterior, (n_rows, n_classes, n_prototypes).

    `centres` is (n_classes, n_prototypes, n_features) and `log_variances` (n_classes, n_features).
    """
    scaled = (X[:, None, None] - centres) ** 2 / np.exp(log_variances)[:, None]
    return softmax(-0.5 * (scaled + log_variances[:, None]).sum(axis=-1), axis=(1, 2))


def squared_error(
    X: np.ndarray, targets: np.ndarray, centres: np.ndarray, log_variances: np.ndarray
) -> float:
    return 0.5 * float(((targets - activations(X, centres, log_variances).sum(axis=-1)) ** 2).sum())


def descent(
    X: np.ndarray, targets: np.ndarray, centres: np.ndarray, log_variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minus the gradients of `squared_error` by the centres and by the log-variances."""
    active = activations(X, centres, log_variances)
    posteriors = active.sum(axis=-1)
    errors = targets - posteriors
    weights = (active * (errors - (errors * posteriors).sum(axis=1, keepdims=True))[..., None])[..., None]
    offsets, variances = X[:, None, None] - centres, np.exp(log_variances)[:, None]
    by_centres = (weights * offsets / variances).sum(axis=0)
    return by_centres, 0.5 * (weights * (offsets**2 / variances - 1)).sum(axis=(0, 2))


@dataclass(repr=False, eq=False, kw_only=True)
class GaussianMixture(BufferedModel):
    """Prototypes from k-means, with one diagonal covariance per class, refined on the squared error.

    It takes (n_windows, n_features) and learns online. After Sultana, PhD thesis, University of Essex, 2023,
    chapter 5.

    Args:
        n_prototypes: Per class.
        max_epochs: Most passes of gradient descent, which ends once the error stops falling.
        n_features: How many columns are kept, the best by r², chosen again at each refit.
        buffer_size: The latest windows that it learns from.
        update_every: Trials between refits.
        freeze_after: Stop learning after this many trials. None never stops.
        random_state: Seeds k-means.

    Attributes:
        centres_, log_variances_: As `activations` takes them, for standardised features.
    """

    n_prototypes: int = 4
    max_epochs: int = 20
    n_features: int = 10
    buffer_size: int = 4000
    update_every: int = 15
    freeze_after: int | None = None
    random_state: int | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_number("model.n_prototypes", self.n_prototypes, 1, integer=True)
        check_number("model.max_epochs", self.max_epochs, 0, integer=True)

    def refit(self, X: np.ndarray, codes: np.ndarray) -> None:
        rng = check_random_state(self.random_state)
        self.mean_, spread = X.mean(axis=0), X.std(axis=0)
        self.scale_ = np.where(spread > 0, spread, 1)
        X, counts = (X - self.mean_) / self.scale_, np.bincount(codes)
        by_class = [rng.permutation(X[codes == code])[: counts.min()] for code in range(len(counts))]
        self.centres_, self.log_variances_ = map(
            np.array, zip(*(self._clustered(rows, rng) for rows in by_class), strict=True)
        )
        X, targets = np.vstack(by_class), np.eye(len(counts)).repeat(counts.min(), axis=0)
        error = squared_error(X, targets, self.centres_, self.log_variances_)
        for _ in range(self.max_epochs):
            centres, log_variances = self.centres_.copy(), self.log_variances_.copy()
            for batch in np.array_split(rng.permutation(len(X)), -(-len(X) // _BATCH_SIZE)):
                centre_step, variance_step = descent(X[batch], targets[batch], centres, log_variances)
                centres += _CENTRE_RATE * centre_step
                log_variances += _VARIANCE_RATE * variance_step
            if not (new_error := squared_error(X, targets, centres, log_variances)) < error:
                break
            self.centres_, self.log_variances_, error = centres, log_variances, new_error

    def _clustered(self, rows: np.ndarray, rng: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        """One class's k-means centres, and the log-variance of each feature around them."""
        from sklearn.cluster import KMeans

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Number of distinct clusters")
            clusters = KMeans(min(self.n_prototypes, len(rows) // 2), n_init=1, random_state=rng).fit(rows)
        variances = ((rows - clusters.cluster_centers_[clusters.labels_]) ** 2).mean(axis=0)
        return clusters.cluster_centers_, np.log(np.maximum(variances, _MIN_VARIANCE))

    def probabilities(self, X: np.ndarray) -> np.ndarray:
        scaled = (X[:, self.selected_] - self.mean_) / self.scale_
        return activations(scaled, self.centres_, self.log_variances_).sum(axis=-1)
