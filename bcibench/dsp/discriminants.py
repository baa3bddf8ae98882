"""Linear classifiers with no setting to search, in which every class weighs the same.

`codes` are class numbers from 0. Each function returns weights, (n_features, n_classes), and intercepts.
"""

import numpy as np
from scipy import linalg
from scipy.special import softmax

_PENALTIES = np.array([0.25, 1.0, 4.0, 16.0])  # in multiples of the total variance per trial
# A third of what a Gaussian likelihood would give, since neighbouring trials are not independent.
_TRUST_PER_TRIAL = 1 / 6
# Each feature is scaled by this power of the share of its variance that the classes explain.
_EMPHASIS = 0.35
_TOEPLITZ_SHRINKAGE = 0.02
_ENOUGH_FOR_NOISE = 4000  # trials
_TINY = 1e-30


def balanced_weights(codes: np.ndarray) -> np.ndarray:
    """A weight per row. They sum to 1, and to the same within each class."""
    counts = np.bincount(codes)
    return 1 / (counts[codes] * np.count_nonzero(counts))


def class_means(X: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return np.array([X[codes == code].mean(axis=0, dtype=float) for code in range(codes.max() + 1)])


def ridge(X: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ridge regression of (n_trials, n_features) on the classes. The penalty falls as trials are added.

    Features that separate the classes on their own are penalised less: a soft form of selection.
    """
    weights, means = balanced_weights(codes), class_means(X, codes)
    centre, root = means.mean(axis=0), np.sqrt(weights)[:, None]
    rows = X - centre
    rows *= root
    explained = means.var(axis=0) / np.maximum(np.einsum("ij,ij->j", rows, rows), _TINY)
    emphasis = (explained + 1 / len(X)) ** _EMPHASIS
    rows *= emphasis
    targets = (np.eye(len(means))[codes] - 1 / len(means)) * root
    coefficients = emphasis[:, None] * _mean_over_penalties(rows, targets, weights)
    return coefficients, -centre @ coefficients


def _mean_over_penalties(rows: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The ridge solutions for several penalties, each counting by how well it predicts a trial left out."""
    is_wide = rows.shape[1] > len(rows)
    values, vectors = linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows, driver="evd")
    kept = values > 1e-10 * values[-1] + _TINY
    values, vectors = values[kept], vectors[:, kept]
    if not len(values):
        return np.zeros((rows.shape[1], targets.shape[1]))
    left = vectors if is_wide else rows @ (vectors / np.sqrt(values))
    projected = left.T @ targets
    gains = values / (values + _PENALTIES[:, None] * values.sum() / len(rows))
    # A trial's pull on its own fit, through the features and through the intercept.
    leverages = np.minimum(gains @ (left**2).T + weights, 1 - 1e-6)
    residuals = (targets - left @ (gains[..., None] * projected)) / (1 - leverages)[..., None]
    errors = (residuals**2).sum(axis=(1, 2)) + _TINY
    trust = softmax(-_TRUST_PER_TRIAL * len(rows) * np.log(errors))
    return rows.T @ (left @ ((trust @ gains / values)[:, None] * projected))


def toeplitz_lda(X: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """LDA of waveforms, (n_trials, n_channels, n_times), whose noise is taken to be stationary.

    Its covariance then depends only on the lag between two samples, which leaves far fewer numbers to
    estimate (Sosulski and Tangermann 2022).
    """
    means = class_means(X, codes)
    sample = slice(None, None, -(-len(X) // _ENOUGH_FOR_NOISE))
    noise = X[sample] - means[codes[sample]]
    n_channels, n_times = X.shape[1:]
    spread = noise.std(axis=(0, 2))[:, None]
    spread[spread <= 1e-9 * spread.max()] = np.inf
    by_time = np.ascontiguousarray((noise / spread).transpose(2, 0, 1))
    covariance = np.empty((n_channels, n_times, n_channels, n_times))
    for lag in range(n_times):
        later, earlier = (part.reshape(-1, n_channels) for part in (by_time[lag:], by_time[: n_times - lag]))
        block = later.T @ earlier / (len(noise) * n_times)  # not by the overlap, so that long lags fade
        times = np.arange(n_times - lag)
        covariance[:, times + lag, :, times], covariance[:, times, :, times + lag] = block, block.T
    shrunk = covariance.reshape(means[0].size, -1) + _TOEPLITZ_SHRINKAGE * np.eye(means[0].size)
    centre = means.mean(axis=0)
    offsets = ((means - centre) / spread).reshape(len(means), -1)
    solved = linalg.cho_solve(linalg.cho_factor(shrunk), offsets.T)
    coefficients = solved / np.repeat(spread, n_times)[:, None]
    return coefficients, -centre.ravel() @ coefficients - np.einsum("kf,fk->k", offsets, solved) / 2
