"""The cross-validation within a training fold by which a committee weighs its members."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bcibench.features import inputs

_N_FOLDS = 4
# With two people or recordings, the members would be judged on half of their training trials.
_FEWEST_UNITS = 3
_RECORDING = ("subject", "session", "run")
# More trials than this would cost time and memory, and hardly change the weights.
_ENOUGH_TO_WEIGH = 1500


def inner_splits(codes: np.ndarray, rows: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    """Training and test positions that hold out whole people, else whole recordings, else stretches of time.

    A member then earns its weight on the kind of change that it will meet. The windows of a trial stay
    together, and only splits that train on every class are given.
    """
    n_classes, is_used = codes.max() + 1, np.zeros(len(codes), bool)
    for code in range(n_classes):
        own = np.flatnonzero(codes == code)
        is_used[own[:: -(-len(own) * n_classes // _ENOUGH_TO_WEIGH)]] = True
    wholes = [_numbered(rows, names, np.zeros(len(codes))) for names in (["subject"], _RECORDING)]
    trials = _numbered(rows, ["subject", "group"], np.arange(len(codes)))
    for units in *(units for units in wholes if units.max() + 1 >= _FEWEST_UNITS), trials:
        folds = _folds_of(units, codes)
        sides = [(is_used & (folds != fold), is_used & (folds == fold)) for fold in range(_N_FOLDS)]
        splits = [
            (np.flatnonzero(train), np.flatnonzero(test))
            for train, test in sides
            if test.any() and len(np.unique(codes[train])) == n_classes
        ]
        if splits and len(np.unique(codes[np.concatenate([test for _, test in splits])])) == n_classes:
            return splits
    return []


def _numbered(rows: Any, names: Sequence[str], default: np.ndarray) -> np.ndarray:
    """A number for each combination of these columns, in the order in which they appear."""
    return pd.MultiIndex.from_arrays([inputs.column(rows, name, default) for name in names]).factorize()[0]


def _folds_of(units: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Each row's fold. Units that hold the same classes are shared out among the folds, in order."""
    classes_in = np.zeros((units.max() + 1, codes.max() + 1), bool)
    classes_in[units, codes] = True
    kinds = np.unique(classes_in, axis=0, return_inverse=True)[1].ravel()
    fold_of = np.empty(len(kinds), int)
    for kind in range(kinds.max() + 1):
        alike = np.flatnonzero(kinds == kind)
        fold_of[alike] = np.arange(len(alike)) * min(_N_FOLDS, len(alike)) // len(alike)
    return fold_of[units]
