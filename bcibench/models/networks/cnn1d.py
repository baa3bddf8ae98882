"""Saha's one-dimensional convolutional network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bcibench.core.errors import check_choice, check_number
from bcibench.models.inputs import z_scaling
from bcibench.models.networks.base import NetworkWithModes
from bcibench.models.validation import last_rows

if TYPE_CHECKING:
    from torch import nn

# Where the speech variant departs from `mode_defaults`.
SPEECH_DEFAULTS: dict[str, dict[str, Any]] = {
    "sound": {"dropout": 0.3},
    "published": {
        "dropout": 0.3,
        "learning_rate": 1e-3,
        "weight_decay": 0.0,
        "batch_size": 32,
        "max_epochs": 3000,
        "validation": 1 / 7,
    },
}


@dataclass(repr=False, eq=False, kw_only=True)
class CNN1D(NetworkWithModes):
    """Three convolutions along time or frequency, on (n_trials, n_series, length).

    After Saha, PhD thesis, University of Sydney, 2025, table 4.1 and section 5.2.3.

    Args:
        mode: "sound" z-scores the input. "published" takes it unscaled, trains to the end and keeps the
            best epoch on the last trials.
        variant: "motor", or "speech", which puts batch norm before each convolution.
        dropout: Share of each convolution's outputs that is dropped in training.
        checkpoint: Keep the epoch with the best validation "loss" or "accuracy".
        validation_split: "groups" sets whole runs or people aside. "last" takes the last trials, as in table 4.2.
            "rotating" takes the last trials of one person, whom `random_state` picks by their number.
        Others: See `TrainingSettings` and `Network`.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {
            "dropout": 0.2,
            "learning_rate": 1e-3,
            "weight_decay": 1e-4,
            "batch_size": 16,
            "max_epochs": 100,
            "validation": 0.2,
            "min_updates": 150,
            "patience": 10,
        },
        "published": {
            "dropout": 0.2,
            "learning_rate": 7e-5,
            "weight_decay": 0.1,
            "batch_size": 28,
            "max_epochs": 1000,
            "validation": 0.125,
            "min_updates": 0,
            "patience": 0,
        },
    }

    variant: str = "motor"
    dropout: float | None = None
    checkpoint: str = "loss"
    validation_split: str = "groups"

    def plain_defaults(self) -> dict[str, Any]:
        return super().plain_defaults() | (SPEECH_DEFAULTS[self.mode] if self.variant == "speech" else {})

    def one_cycle_defaults(self) -> dict[str, Any]:
        return {"learning_rate": 0.003}

    def chooses_epoch(self) -> bool:
        return super().chooses_epoch() or self.checkpoint != "loss" or self.validation_split != "groups"

    def check_settings(self) -> None:
        check_choice("model.variant", self.variant, ["motor", "speech"])
        super().check_settings()
        check_number("model.dropout", self.setting("dropout"), 0, 0.95)
        check_choice("model.checkpoint", self.checkpoint, ["loss", "accuracy"])
        check_choice("model.validation_split", self.validation_split, ["groups", "last", "rotating"])

    def layouts(self) -> tuple[str, ...]:
        return ("signal", "spectrum")

    def build(self) -> "nn.Module":
        from bcibench.models.networks.architectures import cnn1d, glorot

        speech = self.variant == "speech"
        n_series, length = self.input_shape_
        network = cnn1d(n_series, length, len(self.classes_), self.setting("dropout"), batch_norm=speech)
        return network if speech else glorot(network)

    def learn_scaling(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.mode == "published":
            return np.zeros(1), np.ones(1)
        if (self.training, self.reads()) == ("one_cycle", "spectrum"):
            return z_scaling(X)  # bin by bin: the spectrum's own slope dwarfs what differs between trials
        return super().learn_scaling(X)

    def set_aside(self, codes: np.ndarray, groups: Any, rng: np.random.RandomState | None) -> np.ndarray:
        if self.validation_split == "groups":
            return super().set_aside(codes, groups, None if self.mode == "published" else rng)
        person = self.random_state if isinstance(self.random_state, int) else 0
        rotates = self.validation_split == "rotating"
        return last_rows(groups if rotates else None, len(codes), self.validation_share(), person)

    def recipe(self) -> dict[str, Any]:
        every = 10 if (self.mode, self.variant) == ("published", "motor") else 1
        return {**super().recipe(), "validate_every": every, "checkpoint": self.checkpoint}
