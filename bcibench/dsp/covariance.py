"""Covariance matrices and the subspace they span."""

import numpy as np

# Trials are stored in single precision, so a direction removed by a reference keeps about 1e-14 of the power.
_RANK_TOLERANCE = 1e-10
_TINY = 1e-300


def empirical(signals: np.ndarray) -> np.ndarray:
    """(..., n_channels, n_times) to (..., n_channels, n_channels), each signal centred."""
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / signals.shape[-1]


def oas(signals: np.ndarray) -> np.ndarray:
    """As `empirical`, with oracle approximating shrinkage (Chen et al. 2010)."""
    covariances = empirical(signals)
    n_channels, n_times = signals.shape[-2:]
    mean_variance = trace(covariances) / n_channels
    amount = oas_shrinkage((covariances**2).sum(axis=(-2, -1)), mean_variance, n_channels, n_times)
    return shrink(covariances, amount)


def oas_shrinkage(
    squared_norm: np.ndarray | float, mean_variance: np.ndarray | float, n_features: int, n_samples: int
) -> np.ndarray:
    """The OAS weight from a covariance's squared Frobenius norm and the mean of its diagonal."""
    mean_square = squared_norm / n_features**2
    denominator = (n_samples + 1) * (mean_square - mean_variance**2 / n_features)
    numerator = mean_square + mean_variance**2
    return np.where(denominator > numerator, numerator / np.maximum(denominator, numerator + _TINY), 1.0)


def shrink(covariances: np.ndarray, amount: np.ndarray | float) -> np.ndarray:
    """Blend each matrix with the multiple of the identity that has its trace."""
    n_channels = covariances.shape[-1]
    weight = np.asarray(amount)[..., None, None]
    mean_variance = trace(covariances)[..., None, None] / n_channels
    return (1 - weight) * covariances + weight * mean_variance * np.eye(n_channels)


def trace(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("...ii->...", matrices)


def column_space(covariance: np.ndarray) -> np.ndarray:
    """An orthonormal basis, (n_channels, rank), of the directions that hold any power."""
    powers, directions = np.linalg.eigh(covariance)
    return directions[:, powers > _RANK_TOLERANCE * max(powers[-1], _TINY)]


def is_clearly_full_rank(covariance: np.ndarray) -> bool:
    """True only if `column_space` would keep every direction; twenty times quicker to find out."""
    try:
        np.linalg.cholesky(covariance - _RANK_TOLERANCE * trace(covariance) * np.eye(len(covariance)))
    except np.linalg.LinAlgError:
        return False
    return True


def filtered_variance(covariances: np.ndarray, spatial_filters: np.ndarray) -> np.ndarray:
    """Variance behind each filter: (..., n_channels, n_channels) and (n_filters, n_channels) to (..., n_filters)."""
    return np.einsum("...cf,fc->...f", covariances @ spatial_filters.T, spatial_filters)


def log_power(powers: np.ndarray) -> np.ndarray:
    """Natural log with a floor relative to the last axis, so that flat channels stay finite in any unit."""
    return np.log(np.maximum(powers, np.maximum(1e-12 * powers.max(axis=-1, keepdims=True), _TINY)))


def largest_entry_positive(spatial_filters: np.ndarray) -> np.ndarray:
    """Fix the arbitrary sign of each row."""
    peaks = np.take_along_axis(spatial_filters, np.abs(spatial_filters).argmax(axis=1)[:, None], axis=1)
    return spatial_filters * np.where(peaks < 0, -1, 1)
