"""Features made of others: one after another, or side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import BcibenchError
from bcibench.features.base import Feature, what_is_extracted
from bcibench.features.external import as_feature, blaming, takes_matrices


class _Composite(Feature):
    """`steps` maps a name to a transformer. A step's settings are reached as `NAME__SETTING`."""

    def __init__(self, steps: Mapping[str, Any]) -> None:
        self.steps = steps

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params: dict[str, Any] = {"steps": self.steps}
        for name, step in self.steps.items() if deep else ():
            params |= {name: step} | {f"{name}__{key}": value for key, value in step.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn's pipelines, a step's own name replaces that step."""
        self.steps = params.pop("steps", self.steps)
        if replaced := {name: params.pop(name) for name in list(params) if name in self.steps}:
            self.steps = {**self.steps, **replaced}
        return super().set_params(**params)

    def _readers(self) -> dict[str, Feature]:
        """The steps that receive the trials."""
        return {name: as_feature(step) for name, step in self.steps.items()}

    @property
    def multi_head(self) -> bool:  # type: ignore[override]
        return any(step.multi_head for step in self._readers().values())

    def check_settings(self) -> None:
        if not isinstance(self.steps, Mapping) or not self.steps:
            raise BcibenchError("feature.steps must map a name to each step, as in `pca: {_target_: ...}`.")
        for name, step in self.steps.items():
            if not all(hasattr(step, method) for method in ("fit", "transform", "get_params")):
                raise BcibenchError(f"feature.steps.{name} needs a _target_ that is a transformer.")
        for step in self._readers().values():
            step.check_settings()

    def check_classes(self, classes: Sequence[str]) -> None:
        for step in self._readers().values():
            step.check_classes(classes)

    def leaks(self) -> list[str]:
        return [leak for step in self._readers().values() for leak in step.leaks()]


class Chain(_Composite):
    """The first step receives the trials, and each later one what the step before it gave.

    That is flattened to (n_trials, n_features), unless the step is known to take matrices.

    Args:
        steps: Transformers by name. A step's settings are reached as `NAME__SETTING`.
    """

    @property
    def _first(self) -> Feature:
        return as_feature(next(iter(self.steps.values())))

    def _readers(self) -> dict[str, Feature]:
        return {next(iter(self.steps)): self._first}

    def splits_heads(self) -> bool:
        return self._first.splits_heads()

    def extraction_key(self) -> dict[str, Any]:
        return {"step": "chain", "of": what_is_extracted(self._first)}

    def extract(self, X: np.ndarray) -> np.ndarray:
        return self._first.extract(X)

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        self.learn_and_apply(extracted, y, rows)

    def learn_and_apply(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> np.ndarray:
        self.first_, *self.later_ = clone([self._first, *list(self.steps.values())[1:]])
        features = self.first_.learn_and_apply(extracted, y, rows)
        for step in self.later_:
            features = _shaped_for(step, features)
            with blaming(step, features):
                features = np.asarray(step.fit(features, y).transform(features))
        return features

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        features = self.first_.apply(extracted, rows)
        for step in self.later_:
            features = np.asarray(step.transform(_shaped_for(step, features)))
        return features

    def diagnostics(self) -> list[Diagnostic]:
        return self.first_.diagnostics()


def _shaped_for(step: Any, features: np.ndarray) -> np.ndarray:
    keeps_shape = isinstance(step, Feature) or takes_matrices(step)
    return np.array(features if keeps_shape else features.reshape(len(features), -1))


class Join(_Composite):
    """Every step receives the trials. Their features are flattened and set side by side.

    Args:
        steps: Transformers by name. A step's settings are reached as `NAME__SETTING`.
    """

    def check_settings(self) -> None:
        super().check_settings()
        steps = self._readers().values()
        if len({step.multi_head for step in steps}) > 1 or any(step.splits_heads() for step in steps):
            raise BcibenchError(
                "feature.steps joins a feature of several heads with another kind, which cannot work. "
                "For hyperCSP beside CSP, use feature=hypercsp feature.with_csp=true."
            )

    def extraction_key(self) -> dict[str, Any]:
        return {"step": "join", "of": [(name, what_is_extracted(s)) for name, s in self._readers().items()]}

    def extract(self, X: np.ndarray) -> np.ndarray:
        """A record per trial, with a field for each step."""
        return as_records({name: step.extract(X) for name, step in self._readers().items()})

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        self.steps_ = {name: clone(step) for name, step in self._readers().items()}
        for name, step in self.steps_.items():
            step.learn(extracted[name], y, rows)

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        parts = [step.apply(extracted[name], rows) for name, step in self.steps_.items()]
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    def diagnostics(self) -> list[Diagnostic]:
        return [
            replace(item, name=f"{name}_{item.name}")
            for name, step in self.steps_.items()
            for item in step.diagnostics()
        ]


def as_records(parts: Mapping[str, np.ndarray]) -> np.ndarray:
    """Arrays (n_rows, ...) as one structured array (n_rows,), which can be cached and split into folds."""
    fields = [(name, part.dtype, part.shape[1:]) for name, part in parts.items()]
    records = np.empty(len(next(iter(parts.values()))), fields)
    for name, part in parts.items():
        records[name] = part
    return records
