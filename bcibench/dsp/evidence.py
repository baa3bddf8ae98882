"""Accumulating a classifier's evidence over successive windows."""

import numpy as np


class Evidence:
    """An exponential mean of class probabilities that starts undecided; `smoothing` is the share kept."""

    def __init__(self, n_classes: int, smoothing: float) -> None:
        self._n_classes, self._smoothing = n_classes, smoothing
        self.clear()

    def clear(self) -> None:
        self.level = np.full(self._n_classes, 1 / self._n_classes)

    def add(self, probabilities: np.ndarray) -> np.ndarray:
        self.level = self._smoothing * self.level + (1 - self._smoothing) * probabilities
        return self.level


def smooth_within(probabilities: np.ndarray, trials: np.ndarray, smoothing: float) -> np.ndarray:
    """The evidence after each row of (n_windows, n_classes), cleared whenever `trials` changes."""
    evidence, smoothed = Evidence(probabilities.shape[1], smoothing), np.empty_like(probabilities)
    for row, of_window in enumerate(probabilities):
        if row and trials[row] != trials[row - 1]:
            evidence.clear()
        smoothed[row] = evidence.add(of_window)
    return smoothed
