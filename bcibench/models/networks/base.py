"""What every torch model shares: settings, scaling, the validation split, and weights held as arrays."""

import copy
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.utils import Tags, check_random_state

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import BcibenchError, check_choice, check_number, listing
from bcibench.core.values import as_list
from bcibench.models.base import Model, check_class_weight
from bcibench.models.inputs import (
    class_shares,
    prediction_inputs,
    rescale,
    training_inputs,
    z_scaling,
)
from bcibench.models.networks.augmentation import (
    AUGMENTATIONS,
    BY_PARADIGM,
    Augmenter,
    Mirror,
    choose_augmentations,
    find_mirror,
)
from bcibench.models.validation import validation_rows

if TYPE_CHECKING:
    import torch
    from torch import nn

    from bcibench.models.networks.training import Recipe

AXES = {
    "vector": ("n_features",),
    "signal": ("n_channels", "n_times"),
    "spectrum": ("n_series", "n_bins"),
    "image": ("n_planes", "height", "width"),
}
RECIPE_SETTINGS = (
    "learning_rate",
    "weight_decay",
    "batch_size",
    "max_epochs",
    "min_updates",
    "patience",
    "label_smoothing",
)
PLAIN: dict[str, Any] = {
    "learning_rate": 1e-3,
    "weight_decay": 1e-4,
    "batch_size": 16,
    "max_epochs": 100,
    "validation": 0.2,
    "min_updates": 150,
    "patience": 15,
    "label_smoothing": 0.0,
    "augment": (),
}
ONE_CYCLE: dict[str, Any] = {
    "learning_rate": 0.01,
    "weight_decay": 0.05,
    "batch_size": 32,
    "max_epochs": None,
    "updates": "auto",
    "validation": "auto",
    "min_updates": None,
    "patience": 0,
    "label_smoothing": 0.1,
    "augment": "auto",
}
# updates=auto: many trials get more than this, so that each is seen often enough, and few trials get less.
AUTOMATIC_UPDATES = 400
AUTOMATIC_EPOCHS = (8, 150)
FINE_TUNING_UPDATES = 50
FINE_TUNING_RATE = 0.1  # of the learning rate


@dataclass(repr=False, eq=False, kw_only=True)
class Network(Model):
    """A classifier around a torch module. Subclasses write `build`, and may change the other steps.

    A setting left at None takes the value that suits `training` and the network; `setting` gives it.

    Args:
        training: "one_cycle" is AdamW with a learning rate that rises and falls once, by default on all
            trials, augmented. "plain" is Adam at a constant rate, by default with early stopping.
        learning_rate: Step size of the optimiser, at its peak.
        weight_decay: Decoupled decay of the weights ("one_cycle") or an L2 penalty on them ("plain").
        batch_size: Most trials in one update.
        updates: Length of training, rounded up to whole epochs. "auto" gives way to `max_epochs`.
        max_epochs: Most passes over the training trials.
        validation: Share of the trials set aside, in whole groups, to choose the epoch. With 0, or if no
            group can be spared, all trials train and the last epoch is kept. "auto" is 0 unless
            `patience` or `min_updates` is given.
        min_updates: No epoch is chosen before this many updates, unless training has ended.
        patience: Stop after this many epochs without a better one, or once the training loss is under
            0.01. With 0, training never stops early.
        label_smoothing: Share of each label that is spread over all classes.
        augment: Some of "mirror", "stitch", "shift" and "sign", or "auto" for those that suit the study.
        paradigm: "imagery", "erp", "ssvep" or "state"; `augment="auto"` does nothing without it.
        class_weight: None, "balanced" or a weight by class. Trials are drawn in proportion to it.
        device: "auto" (CUDA if present), "cpu", "cuda", "cuda:N" or "mps".
        sfreq: Hz.
        input_layout: Which of `layouts()` it is given, if not the first.
        opposite_series: For each series of one head, the index of its mirror image (C4 for C3).

    Attributes:
        weights_: The module's state, as arrays by name. It acts on `(X - offset_) * gain_`.
        epoch_: The epoch that was kept, counted from 1.
        losses_: (n_curves, n_epochs): training loss and, if trials were set aside, validation loss.
        augmentations_: The names of those that were applied.
    """

    training: str = "plain"
    learning_rate: float | None = None
    weight_decay: float | None = None
    batch_size: int | None = None
    updates: int | str | None = None
    max_epochs: int | None = None
    validation: float | str | None = None
    min_updates: int | None = None
    patience: int | None = None
    label_smoothing: float | None = None
    augment: Sequence[str] | str | None = None
    paradigm: str | None = None
    class_weight: Mapping[Any, float] | str | None = None
    device: str = "auto"
    random_state: int | None = None
    sfreq: float | None = None
    input_layout: str | None = None
    opposite_series: Sequence[int] | None = None

    def build(self) -> "nn.Module":
        """A new module from (batch, *input_shape_) to logits (batch, len(classes_))."""
        raise NotImplementedError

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

    def plain_defaults(self) -> dict[str, Any]:
        """Where this network departs from `PLAIN`."""
        return {}

    def one_cycle_defaults(self) -> dict[str, Any]:
        """Where this network departs from `ONE_CYCLE`."""
        return {}

    def chooses_epoch(self) -> bool:
        """Whether a setting was given that needs validation trials to have its effect."""
        return bool(self.patience or self.min_updates)

    def setting(self, name: str) -> Any:
        value = getattr(self, name)
        return self._defaults().get(name) if value is None else value

    @classmethod
    def defaults_given(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """What the settings left at None come to, given the others."""
        return cls(**{f.name: settings[f.name] for f in fields(cls) if f.name in settings})._defaults()

    def _defaults(self) -> dict[str, Any]:
        defaults = PLAIN | self.plain_defaults()
        return defaults | ONE_CYCLE | self.one_cycle_defaults() if self.training == "one_cycle" else defaults

    def reads(self) -> str:
        """The layout of its input."""
        return self.input_layout or self.layouts()[0]

    def recipe(self) -> dict[str, Any]:
        """The arguments of `training.Recipe`. `max_epochs` is settled once the trials are counted."""
        cycle = {"one_cycle": True, "optimiser": "adamw"} if self.training == "one_cycle" else {}
        settings = {name: self.setting(name) for name in RECIPE_SETTINGS}
        if settings["min_updates"] is None:
            settings["min_updates"] = PLAIN["min_updates"]
        return settings | cycle

    def set_aside(self, codes: np.ndarray, groups: Any, rng: np.random.RandomState | None) -> np.ndarray:
        """The mask of the validation rows."""
        share = self.setting("validation")
        if share == "auto":
            share = PLAIN["validation"] if self.chooses_epoch() else 0
        return validation_rows(codes, groups, share, rng)

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("model.training", self.training, ("one_cycle", "plain"))
        check_number("model.learning_rate", self.setting("learning_rate"), above=0)
        check_number("model.weight_decay", self.setting("weight_decay"), 0)
        check_number("model.label_smoothing", self.setting("label_smoothing"), 0, 0.9)
        for name, least in (("batch_size", 1), ("max_epochs", 1), ("min_updates", 0), ("patience", 0)):
            if self.setting(name) is not None:
                check_number(f"model.{name}", self.setting(name), least, integer=True)
        if self.validation not in (None, "auto"):
            check_number("model.validation", self.validation, 0, 0.5)
        if self.updates not in (None, "auto"):
            check_number("model.updates", self.updates, 1, integer=True)
        if self.setting("augment") != "auto":
            for name in as_list(self.setting("augment")):
                check_choice("An entry of model.augment", name, AUGMENTATIONS)
        check_choice("model.paradigm", self.paradigm, (*BY_PARADIGM, None))
        check_class_weight(self.class_weight)
        if not re.fullmatch(r"auto|cpu|mps|cuda(:\d{1,2})?", str(self.device)):
            raise BcibenchError(
                f"model.device is {self.device!r}, but must be auto, cpu, cuda, cuda:N or mps."
            )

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
            self._train(self.build(), X, codes, validation, recipe, device, seed)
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

    def _n_epochs(self, n_trials: int) -> int:
        updates, max_epochs = self.setting("updates"), self.setting("max_epochs")
        if max_epochs and updates in (None, "auto"):
            return max_epochs
        n_batches = math.ceil(n_trials / self.setting("batch_size"))
        if updates == "auto":
            fewest, most = AUTOMATIC_EPOCHS
            n_epochs = min(max(math.ceil(AUTOMATIC_UPDATES / n_batches), fewest), most)
            n_epochs = max(n_epochs, math.ceil((self.min_updates or 0) / n_batches))
        else:
            n_epochs = math.ceil(updates / n_batches)
        return min(n_epochs, max_epochs or n_epochs)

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

    def _loader(self, X: np.ndarray) -> Any:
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
