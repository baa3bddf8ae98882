"""A user's own torch module, trained by the same loop as the built-in networks."""

import importlib
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bcibench.core.errors import BcibenchError, check_choice, did_you_mean
from bcibench.models.networks.base import AXES, Network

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
        Others: See `TrainingSettings` and `Network`.
    """

    module: str | None = None
    arguments: Mapping[str, Any] | None = None
    layout: str = "signal"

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

    def layouts(self) -> tuple[str, ...]:
        check_choice("model.layout", self.layout, AXES)
        return (self.layout,)

    def build(self) -> "nn.Module":
        module_class, shape = self._module_class(), tuple(self.input_shape_)
        known: dict[str, Any] = {"input_shape": shape, "sfreq": self.sfreq}
        known["n_classes"] = known["n_outputs"] = len(self.classes_)
        if len(shape) > 1:
            known["n_channels"] = known["n_chans"] = shape[-2]
            known["n_times"] = shape[-1]
        signature = inspect.signature(module_class)
        arguments = {name: value for name, value in known.items() if name in signature.parameters}
        arguments.update(self.arguments or {})
        try:
            signature.bind(**arguments)
        except TypeError as error:
            raise BcibenchError(f"{self.module} cannot be built: {error}. Edit model.arguments.") from error
        network = module_class(**arguments)
        self._try_out(network)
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
