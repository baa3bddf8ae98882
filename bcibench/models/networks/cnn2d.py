"""The two-dimensional convolutional networks of the ASPS and DAOT methods."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.models.inputs import rescale, row_chunks, z_scaling
from bcibench.models.networks.base import NetworkWithModes

if TYPE_CHECKING:
    from torch import nn

PICTURE_SIDE = 256
# Where the DAOT network departs from `mode_defaults`.
DAOT_DEFAULTS: dict[str, dict[str, Any]] = {
    "sound": {"learning_rate": 5e-3, "weight_decay": 0.01, "batch_size": 8, "max_epochs": 30, "patience": 5},
    "published": {
        "learning_rate": 1e-3,
        "weight_decay": 0.01,
        "batch_size": 8,
        "max_epochs": 30,
        "validation": 0.1,
    },
}


@dataclass(repr=False, eq=False, kw_only=True)
class CNN2D(NetworkWithModes):
    """Two convolutions and a dense layer, on (n_trials, n_planes, height, width).

    After Majumdar, PhD thesis, Nottingham Trent University, 2024, tables 3.4 and 3.5, and Falcon-Caro,
    PhD thesis, Nottingham Trent University, 2025, chapter 5.

    Args:
        architecture: "asps" reads (1, n_features_per_channel, n_channels); "daot" reads
            (n_targets, n_channels, n_times).
        mode: For "asps", "published" draws each matrix as a colour picture and "sound" z-scores its cells.
            For "daot", "sound" averages over time before the dense layer.
        n_layers, n_filters: For "daot", the convolutions and the filters in each.
        Others: See `TrainingSettings` and `Network`.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {
            "learning_rate": 1e-3,
            "weight_decay": 1e-4,
            "batch_size": 32,
            "max_epochs": 50,
            "validation": 0.2,
            "min_updates": 100,
            "patience": 10,
        },
        "published": {
            "learning_rate": 0.01,
            "weight_decay": 1e-4,
            "batch_size": 128,
            "max_epochs": 20,
            "validation": 0.0,
            "min_updates": 0,
            "patience": 0,
        },
    }

    architecture: str = "asps"
    n_layers: int = 2
    n_filters: int = 8

    def plain_defaults(self) -> dict[str, Any]:
        return super().plain_defaults() | (DAOT_DEFAULTS[self.mode] if self.architecture == "daot" else {})

    def check_settings(self) -> None:
        check_choice("model.architecture", self.architecture, ["asps", "daot"])
        for name in ("n_layers", "n_filters"):
            check_number(f"model.{name}", getattr(self, name), 1, integer=True)
        if self.architecture != "daot" and (self.n_layers, self.n_filters) != (2, 8):
            raise BcibenchError("model.n_layers and model.n_filters need model.architecture=daot.")
        super().check_settings()

    def layouts(self) -> tuple[str, ...]:
        return ("image",)

    def build(self) -> "nn.Module":
        from bcibench.models.networks.architectures import asps_cnn, daot_cnn, glorot

        shape, n_classes = tuple(self.input_shape_), len(self.classes_)
        if self.architecture == "daot":
            return glorot(daot_cnn(shape, n_classes, self.mode == "sound", self.n_layers, self.n_filters))
        if self._draws_pictures():
            return glorot(asps_cnn((3, PICTURE_SIDE, PICTURE_SIDE), n_classes, padded=False))
        return glorot(asps_cnn(shape, n_classes, padded=True))

    def learn_scaling(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._draws_pictures():
            total = np.sum([_colour(X[rows]).sum(axis=0, dtype=float) for rows in row_chunks(X)], axis=0)
            return total / len(X), np.ones(1)
        return super().learn_scaling(X) if self.architecture == "daot" else z_scaling(X)

    def prepare(self, batch: np.ndarray) -> np.ndarray:
        if self._draws_pictures():
            return _enlarge(rescale(_colour(batch), self.offset_, self.gain_))
        scaled = super().prepare(batch)
        return scaled if self.architecture == "daot" else scaled.clip(-3, 3)

    def recipe(self) -> dict[str, Any]:
        return {"optimiser": "sgd" if self._draws_pictures() else "adam", **super().recipe()}

    def _draws_pictures(self) -> bool:
        return (self.architecture, self.mode) == ("asps", "published")


def _colour(images: np.ndarray) -> np.ndarray:
    """Each trial on its own viridis scale, planes stacked: RGB in 0..1, (n, 3, n_planes * height, width)."""
    from matplotlib import colormaps

    matrices = images.reshape(len(images), -1, images.shape[-1])
    low = matrices.min(axis=(1, 2), keepdims=True)
    span = matrices.max(axis=(1, 2), keepdims=True) - low
    colours = colormaps["viridis"]((matrices - low) / np.where(span > 0, span, 1))
    return np.moveaxis(colours[..., :3], -1, 1).astype(np.float32)


def _enlarge(pictures: np.ndarray) -> np.ndarray:
    """Resize the last two axes by nearest neighbour."""
    centres = (np.arange(PICTURE_SIDE) + 0.5) / PICTURE_SIDE
    rows, columns = ((centres * side).astype(int) for side in pictures.shape[-2:])
    return pictures.take(columns, axis=-1).take(rows, axis=-2)
