"""How a network is trained: the settings, their defaults and checks, and what follows from them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from importlib.util import find_spec
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.core.values import as_list
from bcibench.models.base import Model, check_class_weight
from bcibench.models.networks.augmentation import AUGMENTATIONS, BY_PARADIGM
from bcibench.models.validation import validation_rows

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


@dataclass(repr=False, eq=False, kw_only=True)
class TrainingSettings(Model):
    """The arguments that every network takes.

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

    def plain_defaults(self) -> dict[str, Any]:
        """Where this network departs from `PLAIN`."""
        return {}

    def one_cycle_defaults(self) -> dict[str, Any]:
        """Where this network departs from `ONE_CYCLE`."""
        return {}

    def uses_gpu(self) -> bool:
        """Counting the devices does not start CUDA, after which no worker could be forked."""
        import torch

        return torch.cuda.device_count() > 0 if self.device == "auto" else self.device != "cpu"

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

    def recipe(self) -> dict[str, Any]:
        """The arguments of `training.Recipe`. `max_epochs` is settled once the trials are counted."""
        cycle = {"one_cycle": True, "optimiser": "adamw"} if self.training == "one_cycle" else {}
        settings = {name: self.setting(name) for name in RECIPE_SETTINGS}
        if settings["min_updates"] is None:
            settings["min_updates"] = PLAIN["min_updates"]
        return settings | cycle

    def set_aside(self, codes: np.ndarray, groups: Any, rng: np.random.RandomState | None) -> np.ndarray:
        """The mask of the validation rows."""
        return validation_rows(codes, groups, self.validation_share(), rng)

    def validation_share(self) -> float:
        if self.setting("validation") == "auto":
            return PLAIN["validation"] if self.chooses_epoch() else 0
        return self.setting("validation")

    def check_settings(self) -> None:
        super().check_settings()
        if find_spec("torch") is None:
            raise BcibenchError(
                "The networks need PyTorch, which is not installed. It has no build for Intel Macs; "
                "elsewhere, run: pip install torch. Every other method works without it."
            )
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
