"""The filtered samples themselves."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bcibench.features.base import Feature


@dataclass(repr=False, eq=False, kw_only=True)
class TimeSeries(Feature):
    """Each trial as it leaves preprocessing: (n_trials, n_channels, n_times), float32, in microvolts.

    Args:
        mode: "sound" or "published". It selects the preprocessing and the model's mode, not this step.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {"sound": {}, "published": {}}

    mode: str = "sound"

    def extract(self, X: np.ndarray) -> np.ndarray:
        return X.astype(np.float32)

    def layout(self) -> str:
        return "signal"

    def opposite_series(self, opposite_channels: list[int]) -> list[int] | None:
        return opposite_channels
