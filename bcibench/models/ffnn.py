"""A small feed-forward network, trained on the full batch."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.special import log_softmax, softmax
from sklearn.utils import check_random_state

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import check_choice, check_number, warn
from bcibench.models.base import Model, check_class_weight
from bcibench.models.inputs import (
    RowSpace,
    class_shares,
    prediction_inputs,
    rescale,
    training_inputs,
    z_scaling,
)
from bcibench.models.validation import validation_rows

# Hidden layers, as multiples of the size i.
SHAPES = {"i": (1,), "i_i": (1, 1), "i_2i": (1, 2), "2i_i": (2, 1), "2i_2i": (2, 2)}
MAX_AUTOMATIC_SIZE = 200
PUBLISHED_SHARE = 0.15
PUBLISHED_PATIENCE = 6

# Each layer is (n_outputs, n_inputs + 1), with the biases in the last column.
Layers = list[np.ndarray]


@dataclass(repr=False, eq=False, kw_only=True)
class FFNN(Model):
    """One or two tanh layers and a softmax, on (n_trials, n_features).

    After Majumdar, PhD thesis, Nottingham Trent University, 2024, table 3.2. None takes the mode's default.

    Args:
        mode: "sound" z-scores and runs L-BFGS on all trials with an L2 penalty. "published" scales to
            [-1, 1], runs conjugate gradients on 70 % of them and stops on another 15 %.
        shape: The hidden layers in terms of a size i: "i", "i_i", "i_2i", "2i_i" or "2i_2i".
        hidden: The size i, or "inputs" for the number of features (at most 200).
        alpha: The penalty is alpha / (2 n_trials) times the sum of the squared weights.
        max_iter: Most steps of the optimiser.
        class_weight: None, "balanced" or a weight by class, by which each trial's loss is multiplied.

    Attributes:
        layers_: Per layer (n_outputs, n_inputs + 1), biases last. They act on `(X - offset_) * gain_`.
        losses_: (n_curves, n_iter_): training loss and, if trials were set aside, validation loss.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {"hidden": 20, "alpha": 1.0, "max_iter": 200},
        "published": {"hidden": "inputs", "alpha": 0.0, "max_iter": 1000},
    }

    mode: str = "sound"
    shape: str = "i"
    hidden: int | str | None = None
    alpha: float | None = None
    max_iter: int | None = None
    class_weight: Mapping[Any, float] | str | None = None
    random_state: int | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("model.shape", self.shape, SHAPES)
        if isinstance(self.setting("hidden"), str):
            check_choice("model.hidden, if not a number,", self.setting("hidden"), ["inputs"])
        else:
            check_number("model.hidden", self.setting("hidden"), 1, integer=True)
        check_number("model.alpha", self.setting("alpha"), 0)
        check_number("model.max_iter", self.setting("max_iter"), 1, integer=True)
        check_class_weight(self.class_weight)

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        self.check_settings()
        X, codes = training_inputs(self, X, y)
        rng = check_random_state(self.random_state)
        published = self.mode == "published"
        self.offset_, self.gain_ = _range_scaling(X) if published else z_scaling(X)
        size = self._size(int(np.count_nonzero(self.gain_)))
        widths = [X.shape[1], *(size * factor for factor in SHAPES[self.shape]), len(self.classes_)]
        draw = _nguyen_widrow if published else _glorot
        first, *others = [draw(n_inputs, n_outputs, rng) for n_inputs, n_outputs in pairwise(widths)]

        space = RowSpace(rescale(X, self.offset_, self.gain_))
        start = space.project(first[:, :-1])
        layers = [np.column_stack([start, first[:, -1]]), *others]
        train, validation = np.ones(len(X), dtype=bool), np.zeros(len(X), dtype=bool)
        if published:
            train, validation = _published_split(codes, groups, rng)
        trained, *others = self._optimise(layers, space.coordinates, codes, train, validation)
        if self.setting("alpha"):
            first[:, :-1] = space.expand(trained[:, :-1])
        else:
            # Without a penalty, the random start survives in the directions that no trial spans.
            first[:, :-1] += space.expand(trained[:, :-1] - start)
        first[:, -1] = trained[:, -1]
        self.layers_ = [first, *others]
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        scaled = rescale(prediction_inputs(self, X), self.offset_, self.gain_)
        return softmax(_activations(self.layers_, scaled)[-1], axis=1)

    def diagnostics(self) -> list[Diagnostic]:
        return [Diagnostic("loss", "curves", self.losses_, ("train", "validation")[: len(self.losses_)])]

    def _size(self, n_inputs: int) -> int:
        if self.setting("hidden") != "inputs":
            return self.setting("hidden")
        if n_inputs > MAX_AUTOMATIC_SIZE:
            warn(
                f"There are too many features for a hidden unit each, so ffnn uses {MAX_AUTOMATIC_SIZE}. "
                "Set model.hidden to choose."
            )
        return min(max(n_inputs, 1), MAX_AUTOMATIC_SIZE)

    def _optimise(
        self, layers: Layers, X: np.ndarray, codes: np.ndarray, train: np.ndarray, validation: np.ndarray
    ) -> Layers:
        bounds = np.cumsum([layer.size for layer in layers])[:-1]
        examples, alpha = (X[train], codes[train]), self.setting("alpha")
        shares = class_shares(self.class_weight, self.classes_[codes])

        def unpack(vector: np.ndarray) -> Layers:
            return [
                part.reshape(old.shape) for part, old in zip(np.split(vector, bounds), layers, strict=True)
            ]

        def objective(vector: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradients = loss_and_gradients(unpack(vector), *examples, alpha, shares[train])
            return loss, np.concatenate(gradients, axis=None)

        best = np.concatenate(layers, axis=None)
        training_losses: list[float] = []
        validation_losses: list[float] = []

        def record(intermediate_result: OptimizeResult) -> None:
            training_losses.append(intermediate_result.fun)
            age = 0
            if validation.any():
                now = unpack(intermediate_result.x)
                loss, _ = loss_and_gradients(now, X[validation], codes[validation], 0, shares[validation])
                validation_losses.append(loss)
                age = len(validation_losses) - 1 - int(np.argmin(validation_losses))
            if age == 0:
                best[:] = intermediate_result.x
            elif age >= PUBLISHED_PATIENCE:
                raise StopIteration

        method, options = "L-BFGS-B", {"maxiter": self.setting("max_iter")}
        if self.mode == "published":
            method, options = "CG", {**options, "gtol": 1e-10, "norm": 2}
        minimize(objective, best.copy(), jac=True, method=method, options=options, callback=record)
        self.n_iter_ = len(training_losses)
        self.losses_ = np.array([training_losses, validation_losses][: 1 + int(validation.any())])
        return unpack(best)


def loss_and_gradients(
    layers: Layers, X: np.ndarray, codes: np.ndarray, alpha: float, shares: np.ndarray | float = 1.0
) -> tuple[float, Layers]:
    """Mean cross-entropy plus the penalty, and its gradient for each layer. `shares` weighs the rows."""
    *inputs, logits = _activations(layers, X)
    own_class = (np.arange(len(X)), codes)
    log_probabilities = log_softmax(logits, axis=1)
    loss = -(shares * log_probabilities[own_class]).sum()
    error = np.exp(log_probabilities)
    error[own_class] -= 1
    error *= np.reshape(shares, (-1, 1))
    gradients: Layers = []
    for layer, below in zip(layers[::-1], inputs[::-1], strict=True):
        weights = layer[:, :-1]
        loss += alpha / 2 * np.sum(weights**2)
        gradients.insert(0, np.column_stack([error.T @ below + alpha * weights, error.sum(axis=0)]) / len(X))
        if below is not X:
            error = (error @ weights) * (1 - below**2)
    return loss / len(X), gradients


def _activations(layers: Layers, X: np.ndarray) -> list[np.ndarray]:
    """The input, the output of each hidden layer, and the logits."""
    values = [X]
    for layer in layers:
        summed = values[-1] @ layer[:, :-1].T + layer[:, -1]
        values.append(summed if layer is layers[-1] else np.tanh(summed))
    return values


def _range_scaling(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Offset and gain that map each feature onto [-1, 1], and constant ones to 0."""
    low, high = X.min(axis=0).astype(float), X.max(axis=0).astype(float)
    return (low + high) / 2, np.divide(2, high - low, out=np.zeros_like(low), where=high > low)


def _glorot(n_inputs: int, n_outputs: int, rng: np.random.RandomState) -> np.ndarray:
    limit = np.sqrt(6 / (n_inputs + n_outputs))
    return rng.uniform(-limit, limit, (n_outputs, n_inputs + 1))


def _nguyen_widrow(n_inputs: int, n_outputs: int, rng: np.random.RandomState) -> np.ndarray:
    """Random directions of one length, with biases that spread the units over inputs in [-1, 1]."""
    length = 0.7 * n_outputs ** (1 / n_inputs)
    layer = rng.uniform(-1, 1, (n_outputs, n_inputs + 1))
    weights = layer[:, :-1]
    weights *= length / np.sqrt(np.einsum("ij,ij->i", weights, weights))[:, None]
    layer[:, -1] = length * np.linspace(-1, 1, n_outputs) * np.sign(layer[:, 0]) if n_outputs > 1 else 0
    return layer


def _published_split(
    codes: np.ndarray, groups: Any, rng: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray]:
    """Training and validation masks of a 70/15/15 split, whose last part goes unused."""
    validation = validation_rows(codes, groups, PUBLISHED_SHARE, rng)
    train = ~validation
    train[train] = ~validation_rows(codes[train], None, PUBLISHED_SHARE * len(codes) / train.sum(), rng)
    return train, validation
