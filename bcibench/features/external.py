"""Users' own scikit-learn transformers as features."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone

from bcibench.core.errors import BcibenchError
from bcibench.features.base import Feature


class ExternalFeature(Feature):
    """Fits `transformer` on the training trials (n_trials, n_channels, n_times). Nothing of it is cached."""

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        with blaming(self.transformer, extracted):
            self.transformer_ = clone(self.transformer).fit(np.array(extracted), y)

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        with blaming(self.transformer, extracted):
            return np.asarray(self.transformer_.transform(np.array(extracted)))


class AllHeads(ExternalFeature):
    """Gives a scikit-learn `transformer` all heads at once, as (n_trials, n_heads, n_channels, n_times)."""

    multi_head: ClassVar[bool] = True


def as_feature(transformer: Any) -> Feature:
    return transformer if isinstance(transformer, Feature) else ExternalFeature(transformer)


def is_external(estimator: Any) -> bool:
    return not type(estimator).__module__.startswith("bcibench.")


def first_step(estimator: Any) -> Any:
    """The estimator that meets the input, within any pipelines, unions and searches."""
    for parts in "steps", "transformer_list", "estimators":
        if isinstance(named := getattr(estimator, parts, None), list) and named:
            return first_step(named[0][1])
    inner = getattr(estimator, "estimator", None)
    return first_step(inner) if hasattr(inner, "fit") else estimator


def takes_matrices(estimator: Any) -> bool:
    """Whether it is known to need a matrix per trial, such as a signal or a covariance, and not a vector."""
    step = first_step(estimator)
    library = type(step).__module__.partition(".")[0]
    if library in ("pyriemann", "braindecode", "mne"):
        return type(step).__name__ not in ("LinearModel", "Vectorizer")
    tags = step.__sklearn_tags__().input_tags if hasattr(step, "__sklearn_tags__") else None
    return is_external(estimator) and tags is not None and tags.three_d_array and not tags.two_d_array


@contextmanager
def blaming(estimator: Any, given: np.ndarray) -> Iterator[None]:
    """Turns the failure of an estimator from elsewhere into a message with the shape that it received."""
    try:
        yield
    except Exception as error:
        if isinstance(error, BcibenchError | MemoryError) or not is_external(estimator):
            raise
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise BcibenchError(
            f"{type(first_step(estimator)).__name__} received an array of shape {given.shape}, with a trial "
            f"in each row, and it or a later step failed ({type(error).__name__}: {cause}). "
            "Check that the step before it gives what it takes."
        ) from error
