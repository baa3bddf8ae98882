"""Spatial filters that are fitted with labels. Each set is (n_filters, n_channels), the best first."""

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.dsp import covariance as cov

_SHRINKAGE = 0.05


def contrast_filters(covariances: np.ndarray, y: np.ndarray, n_filters: int) -> np.ndarray:
    """The directions in which the classes' mean covariances differ most.

    For two classes these are the CSP filters whose eigenvalues lie farthest from one half. Unlike CSP, their
    number does not grow with the classes.
    """
    powers = cov.trace(covariances)
    weights = (y == np.unique(y)[:, None]) / np.where(powers > 0, powers, np.inf)
    weights /= (y == np.unique(y)[:, None]).sum(axis=1, keepdims=True)
    means = np.einsum("kn,nij->kij", weights.astype(covariances.dtype), covariances).astype(float)
    means = cov.shrink(means, _SHRINKAGE)
    whitener = _whitener(means.mean(axis=0))
    contrasts = whitener @ (means - means.mean(axis=0)) @ whitener.T
    return _leading((contrasts @ contrasts).sum(axis=0), whitener, n_filters)


def evoked_filters(evoked: np.ndarray, covariance: np.ndarray, n_filters: int) -> np.ndarray:
    """The directions in which a mean response, (n_channels, n_times), is strongest against `covariance`.

    Against the covariance of all trials this is xDAWN, and against that of the class's own trials it is TRCA.
    """
    whitener = _whitener(covariance)
    return _leading(cov.empirical(whitener @ evoked), whitener, n_filters)


def _whitener(covariance: np.ndarray) -> np.ndarray:
    """(rank, n_channels)."""
    basis = cov.column_space(covariance)
    if not basis.size:
        raise BcibenchError("Every channel is flat in the training trials. Check the recordings.")
    return (basis / np.sqrt(cov.filtered_variance(covariance, basis.T))).T


def _leading(whitened: np.ndarray, whitener: np.ndarray, n_filters: int) -> np.ndarray:
    directions = np.linalg.eigh(whitened)[1][:, ::-1][:, :n_filters]
    return cov.largest_entry_positive(directions.T @ whitener)
