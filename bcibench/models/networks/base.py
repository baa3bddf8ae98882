"""What every torch model shares: scaling, fitting and predicting, with the weights held as arrays."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.utils import Tags, check_random_state

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import BcibenchError, check_choice, listing
from bcibench.models.inputs import class_shares, prediction_inputs, rescale, training_inputs, z_scaling
from bcibench.models.networks.augmentation import Augmenter, Mirror, choose_augmentations, find_mirror
from bcibench.models.networks.settings import TrainingSettings

if TYPE_CHECKING:
    import torch
    from torch import nn

    from bcibench.models.networks.training import Loader, Recipe

AXES = {
    "vector": ("n_features",),
    "signal": ("n_channels", "n_times"),
    "spectrum": ("n_series", "n_bins"),
    "image": ("n_planes", "height", "width"),
}
FINE_TUNING_UPDATES = 50
FINE_TUNING_RATE = 0.1  # of the learning rate


@dataclass(repr=False, eq=False, kw_only=True)
class Network(TrainingSettings):
    """A classifier around a torch module. Subclasses write `build`, and may change the other steps.

    Args:
        sfreq: Hz.
        input_layout: Which of `layouts()` it is given, if not the first.
        opposite_series: For each series of one head, the index of its mirror image (C4 for C3).
        Others: See `TrainingSettings`.

    Attributes:
        weights_: The module's state, as arrays by name. It acts on `(X - offset_) * gain_`.
        epoch_: The epoch that was kept, counted from 1.
        losses_: (n_curves, n_epochs): training loss and, if trials were set aside, validation loss.
        augmentations_: The names of those that were applied.
    """

    sfreq: float | None = None
    input_layout: str | None = None
    opposite_series: Sequence[int] | None = None

    def build(self) -> "nn.Module":
        """A new module from (batch, *input_shape_) to logits (batch, len(classes_))."""
        raise NotImplementedError

    def untrained(self) -> "nn.Module":
        """The module that training starts from."""
        return self.build()

    def layouts(self) -> tuple[str, ...]:
        return ("signal",)

    def input_axes(self) -> tuple[str, ...]:
        return AXES[self.layouts()[0]]

    def learn_scaling(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Offset and gain. By default z-scores that are shared along time or frequency."""
        return z_scaling(X, (X.ndim - 1,) if X.ndim > 2 else ())

    def prepare(self, batch: np.ndarray) -> np.ndarray:
        """Turn some trials into the module's input."""
        return rescale(batch, self.offset_, self.gain_)

    def reads(self) -> str:
        """The layout of its input."""
        return self.input_layout or self.layouts()[0]

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        from bcibench.models.networks import training

        self.check_settings()
        X, codes = training_inputs(self, X, y, allow_nd=True)
        axes = self.input_axes()
        if X.ndim != 1 + len(axes) or not X.size:
            raise BcibenchError(
                f"{type(self).__name__} takes an array (n_trials, {', '.join(axes)}), "
                f"not one of shape {X.shape}."
            )
        self.input_shape_ = X.shape[1:]
        self.offset_, self.gain_ = self.learn_scaling(X)
        self.augmentations_ = choose_augmentations(
            self.setting("augment"), self.paradigm, self.reads(), X, codes, self.sfreq, self._mirror(X)
        )
        rng = check_random_state(self.random_state)
        validation = self.set_aside(codes, groups, rng)
        recipe = replace(training.Recipe(**self.recipe()), max_epochs=self._n_epochs(np.sum(~validation)))
        seed = rng.randint(2**31)
        with training.isolated(self.device, seed) as device:
            self._train(self.untrained(), X, codes, validation, recipe, device, seed)
        return self

    def fine_tuned(self, X: Any, y: Any) -> Self:
        """A copy of this fitted network, trained a little further on a few trials of the same classes."""
        from bcibench.models.networks import training

        X, tuned = self._checked(X), copy.copy(self)
        if unknown := set(y) - set(self.classes_):
            raise BcibenchError(f"The network cannot be fine-tuned on a class new to it: {listing(unknown)}.")
        codes = np.searchsorted(self.classes_, y)
        n_batches = math.ceil(len(X) / self.setting("batch_size"))
        recipe = replace(
            training.Recipe(**self.recipe()),
            learning_rate=self.setting("learning_rate") * FINE_TUNING_RATE,
            max_epochs=min(math.ceil(FINE_TUNING_UPDATES / n_batches), self.epoch_),
            patience=0,
            freeze_statistics=True,
        )
        seed = check_random_state(self.random_state).randint(2**31)
        with training.isolated(self.device, seed) as device:
            network = training.restore(self.build(), self.weights_, device)
            tuned._train(network, X, codes, np.zeros(len(X), bool), recipe, device, seed)
        return tuned

    def _train(
        self,
        network: "nn.Module",
        X: np.ndarray,
        codes: np.ndarray,
        validation: np.ndarray,
        recipe: "Recipe",
        device: "torch.device",
        seed: int,
    ) -> None:
        from bcibench.models.networks import training

        shares = class_shares(self.class_weight, self.classes_[codes])
        augment = Augmenter(self.augmentations_, np.random.default_rng(seed), self.sfreq, self._mirror(X))
        outcome = training.train(network, self._loader(X), codes, validation, recipe, device, shares, augment)
        self.weights_, self.epoch_, self.losses_ = outcome.weights, outcome.epoch, outcome.losses

    def _mirror(self, X: np.ndarray) -> Mirror | None:
        return find_mirror(self.opposite_series, X.shape[1], self.classes_)

    def predict_proba(self, X: Any) -> np.ndarray:
        from bcibench.models.networks import training

        X = self._checked(X)
        with training.isolated(self.device, seed=0) as device:
            network = training.restore(self.build(), self.weights_, device)
            load, rows = self._loader(X), np.arange(len(X))
            logits = training.logits(network, load, rows, device)
            # Decoders from before augmentation lack the attribute.
            if "mirror" in getattr(self, "augmentations_", ()) and (mirror := self._mirror(X)):
                # Training leaves a lean to one side that differs from person to person. This cancels it.
                mirrored = training.logits(network, lambda some: load(some)[:, mirror.series], rows, device)
                logits = (logits + mirrored[:, mirror.classes]) / 2
        return softmax(logits.numpy().astype(float), axis=1)

    def diagnostics(self) -> list[Diagnostic]:
        return [
            Diagnostic("loss", "curves", self.losses_, ("train", "validation")[: len(self.losses_)]),
            Diagnostic("kept_epoch", "metric", self.epoch_),
        ]

    def _checked(self, X: Any) -> np.ndarray:
        X = prediction_inputs(self, X, allow_nd=True)
        if X.shape[1:] != tuple(self.input_shape_):
            raise BcibenchError(
                f"{type(self).__name__} was fitted on trials of shape {tuple(self.input_shape_)}, "
                f"but these have shape {X.shape[1:]}."
            )
        return X

    def _loader(self, X: np.ndarray) -> "Loader":
        return lambda rows: np.ascontiguousarray(self.prepare(X[rows]), dtype=np.float32)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        n_axes = 1 + len(self.input_axes())
        tags.input_tags.two_d_array = n_axes == 2
        tags.input_tags.three_d_array = n_axes == 3
        return tags


@dataclass(repr=False, eq=False, kw_only=True)
class NetworkWithModes(Network):
    """A network from a thesis. With `training="plain"`, settings left at None follow the mode."""

    mode: str = "sound"

    def plain_defaults(self) -> dict[str, Any]:
        check_choice("model.mode", self.mode, self.mode_defaults)
        return self.mode_defaults[self.mode]
