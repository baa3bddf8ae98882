"""The two methods that the paper proposes: a feature and a network."""

import numpy as np
import torch
from torch import nn

from bcibench.features.base import Feature


class Hjorth(Feature):
    """The logarithms of each channel's activity, mobility and complexity (Hjorth 1970)."""

    def extract(self, X: np.ndarray) -> np.ndarray:
        """From (n_trials, n_channels, n_times) to (n_trials, 3 * n_channels)."""
        signal, slope, curvature = (np.log(np.diff(X, order).var(axis=-1) + 1e-12) for order in range(3))
        mobility = (slope - signal) / 2
        complexity = (curvature - slope) / 2 - mobility
        return np.concatenate([signal, mobility, complexity], axis=1)


class PowerNet(nn.Module):
    """Learns `width` spatial filters, and classifies their log power."""

    def __init__(self, n_channels: int, n_classes: int, width: int) -> None:
        super().__init__()
        self.spatial = nn.Conv1d(n_channels, width, kernel_size=1, bias=False)
        self.dense = nn.Linear(width, n_classes)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """From (batch, n_channels, n_times) to logits, (batch, n_classes)."""
        return self.dense(torch.log(self.spatial(x).square().mean(dim=-1) + 1e-6))
