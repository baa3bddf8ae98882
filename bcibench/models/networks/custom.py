"""A user's own torch module, trained by the same loop as the built-in networks."""

import importlib
import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number, did_you_mean, warn
from bcibench.core.shell import shell_command
from bcibench.models.networks.base import AXES, Network
from bcibench.models.networks.checkpoint import Checkpoint, last_layer, pinned

if TYPE_CHECKING:
    from torch import nn


@dataclass(repr=False, eq=False, kw_only=True)
class CustomNetwork(Network):
    """Train any `torch.nn.Module` that maps a batch of z-scored trials to logits, (batch, n_classes).

    Args:
        module: Import path of the class, such as "my_networks.Tiny". Its constructor is given those of
            `n_classes`, `input_shape` (of one trial), `n_channels`, `n_times` (the last two axes) and
            `sfreq` that it names. Braindecode's `n_outputs` and `n_chans` are understood too.
        arguments: Further keyword arguments for the constructor.
        layout: What it reads: "signal", "spectrum", "image" or "vector".
        checkpoint: Weights to start from: a file, a model's folder, or a name on the Hugging Face Hub.
        freeze: Train the last layer alone.
        scale: The factor from microvolts to the unit that the module expects. None z-scores instead.
        channels: The names of the trials' channels. They must be those of a checkpoint that names its own.
        Others: See `TrainingSettings` and `Network`.
    """

    module: str | None = None
    arguments: Mapping[str, Any] | None = None
    layout: str = "signal"
    checkpoint: str | None = None
    freeze: bool = False
    scale: float | None = None
    channels: Sequence[str] | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("model.layout", self.layout, AXES)
        parts = str(self.module).split(".")
        if len(parts) < 2 or not all(part.isidentifier() for part in parts):
            raise BcibenchError(
                f"model.module is {self.module!r}, but must be an import path such as my_networks.Tiny."
            )
        if not isinstance(self.arguments, Mapping | None):
            raise BcibenchError(f"model.arguments is {self.arguments!r}, but must be a mapping or null.")
        self._module_class()
        check_flag("model.freeze", self.freeze)
        if self.scale is not None:
            check_number("model.scale", self.scale, above=0)
        if self.checkpoint is not None:
            Checkpoint.find(str(self.checkpoint))
        elif self.freeze:
            raise BcibenchError(
                "model.freeze would keep random weights. Name trained ones in model.checkpoint."
            )

    @property
    def is_pretrained(self) -> bool:
        return self.checkpoint is not None

    def pin_checkpoint(self) -> str:
        """A name on the Hub may come to mean other weights, so it is given its revision."""
        self.checkpoint = pinned(str(self.checkpoint))
        return self.checkpoint

    def learn_scaling(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return super().learn_scaling(X) if self.scale is None else (np.zeros(1), np.full(1, self.scale))

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"freeze_statistics": self.freeze}

    def untrained(self) -> "nn.Module":
        if self.checkpoint is None:
            return self.build()
        checkpoint = Checkpoint.find(str(self.checkpoint))
        self._check_signal(checkpoint)
        self.saved_arguments_ = checkpoint.arguments  # so that a decoder can be built without the checkpoint
        network = self.build()
        checkpoint.load_into(network)
        return network

    def layouts(self) -> tuple[str, ...]:
        check_choice("model.layout", self.layout, AXES)
        return (self.layout,)

    def _check_signal(self, checkpoint: Checkpoint) -> None:
        """Trials at another rate, or of other channels, would mean nothing to it."""
        needed = []
        sfreq, n_times = checkpoint.arguments.get("sfreq"), checkpoint.arguments.get("n_times")
        if sfreq and self.sfreq and not math.isclose(sfreq, self.sfreq, rel_tol=1e-3):
            needed.append(f"preprocessing.resample={sfreq:g}")
        if checkpoint.channels and self.channels and checkpoint.channels != list(self.channels):
            needed.append(f"preprocessing.channels=[{','.join(checkpoint.channels)}]")
        if needed:
            raise BcibenchError(f"The checkpoint was trained on other signal. Add: {shell_command(needed)}")
        if n_times and n_times != self.input_shape_[-1]:
            warn(
                f"The checkpoint was trained on trials of {n_times} samples, and these have {self.input_shape_[-1]}."
            )

    def build(self) -> "nn.Module":
        module_class, shape = self._module_class(), tuple(self.input_shape_)
        known: dict[str, Any] = {"input_shape": shape, "sfreq": self.sfreq}
        known["n_classes"] = known["n_outputs"] = len(self.classes_)
        if len(shape) > 1:
            known["n_channels"] = known["n_chans"] = shape[-2]
            known["n_times"] = shape[-1]
        signature = inspect.signature(module_class)
        saved = getattr(self, "saved_arguments_", {})
        if saved:
            known = saved | known | {"input_window_seconds": None}  # it would contradict n_times
        arguments = {name: value for name, value in known.items() if name in signature.parameters}
        arguments.update(self.arguments or {})
        try:
            signature.bind(**arguments)
        except TypeError as error:
            raise BcibenchError(f"{self.module} cannot be built: {error}. Edit model.arguments.") from error
        # Braindecode's `from_config` turns the names of activations back into classes.
        from_config = getattr(module_class, "from_config", None) if saved else None
        network = from_config(arguments) if from_config else module_class(**arguments)
        self._try_out(network)
        if self.freeze:
            head = last_layer(network)
            for name, parameter in network.named_parameters():
                parameter.requires_grad_(name.startswith(head))
        return network

    def _module_class(self) -> "type[nn.Module]":
        from torch import nn

        path, _, name = str(self.module).rpartition(".")
        try:
            source = importlib.import_module(path)
        except ImportError as error:
            raise BcibenchError(
                f"model.module is '{self.module}', which cannot be imported ({error}). "
                "Install its package or add its folder to PYTHONPATH."
            ) from error
        found = getattr(source, name, None)
        if not (isinstance(found, type) and issubclass(found, nn.Module)):
            hint = did_you_mean(name, dir(source)) if found is None else ""
            raise BcibenchError(f"model.module: '{path}' has no torch.nn.Module class named '{name}'.{hint}")
        return found

    def _try_out(self, network: "nn.Module") -> None:
        """Pass two blank trials, which also gives lazy layers their sizes."""
        import torch

        batch, wanted = (2, *self.input_shape_), (2, len(self.classes_))
        try:
            with torch.no_grad():
                output = network.eval()(torch.zeros(batch))
        except (RuntimeError, ValueError, IndexError) as error:
            raise BcibenchError(f"{self.module} fails on a batch of shape {batch}: {error}") from error
        found = tuple(output.shape) if isinstance(output, torch.Tensor) else f"a {type(output).__name__}"
        if found != wanted:
            raise BcibenchError(
                f"{self.module} turns a batch of shape {batch} into {found}, but must give logits {wanted}."
            )
        if not any(parameter.requires_grad for parameter in network.parameters()):
            raise BcibenchError(f"{self.module} has no parameters to train.")
