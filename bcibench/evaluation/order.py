"""What the order of the classes adds to luck: a rhythm can follow a regular order, and a drift a sorted one."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from bcibench.trials.design import Design

# Correlations are counted over this part of a sequence. Over more, a real effect in a regular order could never
# stand out; over less, the alpha rhythm outlasts them in benchmarks/null_eeg.py.
_PARTS_OF_SEQUENCE = 8
_N_TIMES = 60


def serial_variance_ratio(labels: np.ndarray, gains: np.ndarray) -> float:
    """The variance of a score along one sequence, over what it would be in a random order (Bartlett 1935).

    It exceeds 1 where the labels and the predictions repeat at the same lags, and is about 1 if either is random.

    Args:
        labels, gains: (n_units, n_classes) in the order of recording, each centred. They are the indicators of the
            true class, and what each unit would add to the score under each class.
    """
    n_units, n_lags = len(labels), len(labels) // _PARTS_OF_SEQUENCE
    if n_lags < 2:
        return 1.0
    products = (_lagged_products(labels, n_lags) * _lagged_products(gains, n_lags)).sum(axis=(1, 2))
    if products[0] <= 0:
        return 1.0
    lags = np.arange(1, n_lags)
    weights = (1 - lags / n_lags) * n_units / (n_units - lags)
    return float(1 + 2 * weights @ products[1:] / products[0])


def _lagged_products(series: np.ndarray, n_lags: int) -> np.ndarray:
    """(n_lags, n_columns, n_columns): sums over time of one column times another, that many rows later."""
    length = fft.next_fast_len(len(series) + n_lags, real=True)
    spectra = fft.rfft(series, length, axis=0)
    return fft.irfft(spectra[:, :, None].conj() * spectra[:, None, :], length, axis=0)[:n_lags]


def time_votes(design: Design, folds: Sequence[tuple[np.ndarray, np.ndarray]]) -> np.ndarray | None:
    """How many folds give each trial to each class, (n_trials, n_classes), if a model knows only the time.

    That is the most that a slow drift could tell it. The time is the place of a unit within its stratum, such as a
    trial's in its recording or a session's among a person's. The answer is None if no such order is known.

    Args:
        folds: The training and the tested trials of each, as positions in `design`.
    """
    if not design.sequences:
        return None
    of_units = np.zeros(design.n_units, int)
    for units in design.sequences:
        of_units[units] = (np.arange(len(units)) + 0.5) * _N_TIMES / len(units)
    times, labels = of_units[design.units], design.labels
    votes = np.zeros((len(labels), design.n_classes))
    for train, test in folds:
        # Where the classes are wholly sorted, a tested unit at a border must not hide that by falling either way.
        both = np.r_[train, test]
        rule = _best_rule(times[both], labels[both], design.n_classes)
        if (rule[times[both]] != labels[both]).any():
            rule = _best_rule(times[train], labels[train], design.n_classes)
        votes[test, rule[times[test]]] += 1
    return votes


def _best_rule(times: np.ndarray, labels: np.ndarray, n_classes: int) -> np.ndarray:
    """A class for each time, (_N_TIMES,), in at most `n_classes` stretches, with the best balanced accuracy."""
    counts = np.bincount(times * n_classes + labels, minlength=_N_TIMES * n_classes).reshape(-1, n_classes)
    # What a class would score if it were the answer before each border between times.
    before = np.vstack([np.zeros(n_classes), np.cumsum(counts / np.maximum(counts.sum(axis=0), 1), axis=0)])
    # Dynamic programming: best[k] is the highest score before each border with k + 1 stretches.
    best = [before.max(axis=1)]
    for _ in range(n_classes - 1):
        best.append((before + np.maximum.accumulate(best[-1][:, None] - before)).max(axis=1))
    rule, stop = np.empty(_N_TIMES, int), _N_TIMES
    for earlier in reversed(best[:-1]):
        totals = earlier[: stop + 1, None] + before[stop] - before[: stop + 1]
        start, answer = divmod(int(totals.argmax()), n_classes)
        rule[start:stop], stop = answer, start
    rule[:stop] = before[stop].argmax()
    return rule
