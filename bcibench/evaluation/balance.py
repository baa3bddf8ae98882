"""Training as if every class had as many rows as the others."""

import inspect
from typing import Any

import numpy as np

from bcibench.core.trials import is_unequal


def balanced_fit(model: Any, labels: np.ndarray) -> tuple[np.ndarray | slice, dict[str, Any]]:
    """Set an unfitted `model` to weigh the classes equally, in the first way that it offers.

    Returns the rows to train on, and further arguments for its `fit`.
    """
    _, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    prefix, last, everything = "", model, slice(None)
    while isinstance(getattr(last, "steps", None), list):
        prefix, last = f"{prefix}{last.steps[-1][0]}__", last.steps[-1][1]
    if not is_unequal(counts) or type(last).__name__ == "DummyClassifier":
        return everything, {}
    settings = last.get_params(deep=False)
    for name, balanced in ("class_weight", "balanced"), ("priors", np.full(len(counts), 1 / len(counts))):
        if name in settings:
            if settings[name] is None:  # what the user has set stays
                last.set_params(**{name: balanced})
            return everything, {}
    if "sample_weight" in inspect.signature(last.fit).parameters:
        return everything, {f"{prefix}sample_weight": counts.mean() / counts[codes]}
    repeated = [np.resize(np.flatnonzero(codes == code), counts.max()) for code in range(len(counts))]
    return np.sort(np.concatenate(repeated)), {}
