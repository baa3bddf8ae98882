"""The fifteen descriptive statistics of ASPS, and a division that flat signals cannot break."""

from collections.abc import Callable, Sequence

import numpy as np


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, and 0 where the denominator is 0."""
    numerator, denominator = np.broadcast_arrays(numerator, denominator)
    return np.divide(numerator, denominator, out=np.zeros(numerator.shape), where=denominator != 0)


def _standard_moment(v: np.ndarray, order: int) -> np.ndarray:
    # The mean of a constant is rounded, which would leave it a tiny spread to divide by.
    spread = np.where(np.ptp(v, axis=-1) > 0, v.std(-1), 0)
    z = ratio(v - v.mean(-1, keepdims=True), spread[..., None])
    return (z * z * (z if order == 3 else z * z)).sum(-1) / max(v.shape[-1] - 1, 1)


def _rms(v: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(v).mean(-1))


def _root_amplitude(v: np.ndarray) -> np.ndarray:
    return np.sqrt(np.abs(v)).mean(-1) ** 2


# `abs_mean` and `power` keep the definitions of Majumdar (2024), Table 6.1, which their names do not suggest.
STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "mean": lambda v: v.mean(-1),
    "std": lambda v: v.std(-1),
    "var": lambda v: v.var(-1),
    "max": lambda v: v.max(-1),
    "min": lambda v: v.min(-1),
    "median": lambda v: np.median(v, axis=-1),
    "skewness": lambda v: _standard_moment(v, 3),
    "kurtosis": lambda v: _standard_moment(v, 4),
    "crest": lambda v: ratio(np.abs(v).max(-1), _rms(v)),
    "clearance": lambda v: ratio(np.abs(v).max(-1), _root_amplitude(v)),
    "abs_mean": _root_amplitude,
    "power": lambda v: np.abs(v).mean(-1) ** 2,
    "rms": _rms,
    "iqr": lambda v: np.subtract(*np.quantile(v, [0.75, 0.25], axis=-1, method="hazen")),
    "range": lambda v: np.ptp(v, axis=-1),
}


def describe(values: np.ndarray, names: Sequence[str] = tuple(STATISTICS)) -> np.ndarray:
    """The named statistics along the last axis: (..., n) to (..., n_statistics)."""
    return np.stack([STATISTICS[name](values) for name in names], axis=-1)
