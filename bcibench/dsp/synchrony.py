"""Synchrony between the channels of two heads, over the samples of a trial.

Each measure takes two analytic signals, (..., n_channels, n_times), and gives (..., n_channels, n_channels),
with the first head's channels in the rows.
"""

import numpy as np


def coherency(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Complex. A flat channel gives 0."""
    first, second = (_divided(z, np.linalg.norm(z, axis=-1, keepdims=True)) for z in (first, second))
    return first @ second.conj().swapaxes(-1, -2)


def phase_locking(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How constant the difference of the phases is, from 0 to 1 (Lachaux et al. 1999)."""
    return coherence(_divided(first, np.abs(first)), _divided(second, np.abs(second)))


def coherence(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The magnitude of the coherency, not its square."""
    return np.abs(coherency(first, second))


def imaginary_coherence(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The size of the coherency's imaginary part, which is blind to what both get at once (Nolte et al. 2004)."""
    return np.abs(coherency(first, second).imag)


def envelope_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pearson's correlation of the amplitudes."""
    envelopes = np.abs(first), np.abs(second)
    return coherency(*(envelope - envelope.mean(axis=-1, keepdims=True) for envelope in envelopes))


def _divided(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return values / np.where(sizes > 0, sizes, 1)
