"""Weighing several classifiers by how they did on trials that they were not fitted on."""

import numpy as np
from scipy import optimize
from scipy.special import log_softmax

from bcibench.dsp.discriminants import balanced_weights

# Equal weights count as much as this many held-out trials: a few trials barely move them, and many decide.
_PRIOR_TRIALS = 20
_LOG_ODDS_RANGE = (0.05, 10.0)


def standardization(margins: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of margins (n_trials, n_members, n_classes): each member's bias towards a class, and 1 / its spread."""
    weights = balanced_weights(codes)
    bias = np.tensordot(weights, margins, 1)
    spread = np.sqrt(weights @ ((margins - bias) ** 2).mean(axis=-1))
    return bias, 1 / np.where(spread > 0, spread, np.inf)


def member_weights(margins: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """(n_members,), none negative, so that the weighted sum of standardised margins gives log odds."""
    n_members, n_classes = margins.shape[1:]
    weights = balanced_weights(codes)
    # With this scaling a trial adds 1 to the diagonal of the normal equations. A rare class lowers their count.
    root = np.sqrt(weights / (weights @ weights) / n_classes)[:, None]
    design = (margins.transpose(0, 2, 1) * root[..., None]).reshape(-1, n_members)
    targets = ((np.eye(n_classes)[codes] - 1 / n_classes) * root).ravel()
    towards_equal = np.sqrt(_PRIOR_TRIALS) * (np.eye(n_members) - 1 / n_members)
    shares = optimize.nnls(np.vstack([design, towards_equal]), np.r_[targets, np.zeros(n_members)])[0]
    shares = shares / shares.sum() if shares.any() else np.full(n_members, 1 / n_members)
    summed = shares @ margins

    def log_loss(gain: float) -> float:
        return -weights @ log_softmax(gain * summed, axis=1)[np.arange(len(codes)), codes]

    return shares * optimize.minimize_scalar(log_loss, bounds=_LOG_ODDS_RANGE).x
