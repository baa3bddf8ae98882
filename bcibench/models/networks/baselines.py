"""EEGNet, SCCNet and ShallowConvNet, the usual convolutional baselines."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bcibench.core.errors import BcibenchError, check_number
from bcibench.models.networks.base import Network

if TYPE_CHECKING:
    from torch import nn


@dataclass(repr=False, eq=False, kw_only=True)
class EEGNet(Network):
    """A compact network of temporal, spatial and separable filters, on (n_trials, n_channels, n_times).

    After Lawhern et al., Journal of Neural Engineering 15(5), 2018. The default sizes are its EEGNet-8,2.

    Args:
        n_temporal: Temporal filters (F1).
        depth: Spatial filters for each temporal one (D).
        kernel: Length of a temporal filter in seconds.
        dropout: Share of each block's outputs that is dropped in training.
        Others: See `TrainingSettings` and `Network`.
    """

    n_temporal: int = 8
    depth: int = 2
    kernel: float = 0.5
    dropout: float | None = None

    def plain_defaults(self) -> dict[str, Any]:
        # The usual 0.001 needs several hundred epochs to get as far.
        return {"learning_rate": 0.01, "dropout": 0.5}

    def one_cycle_defaults(self) -> dict[str, Any]:
        return {"learning_rate": 0.03, "dropout": 0.25}

    def check_settings(self) -> None:
        super().check_settings()
        check_number("model.n_temporal", self.n_temporal, 1, integer=True)
        check_number("model.depth", self.depth, 1, integer=True)
        check_number("model.kernel", self.kernel, high=10, above=0)
        check_number("model.dropout", self.setting("dropout"), 0, 0.95)

    def build(self) -> "nn.Module":
        from bcibench.models.networks.architectures import EEGNetModule

        kernel = _samples(self, self.kernel)
        _require_samples(self, 32)
        n_classes, dropout = len(self.classes_), self.setting("dropout")
        return EEGNetModule(self.input_shape_, n_classes, self.n_temporal, self.depth, kernel, dropout)


@dataclass(repr=False, eq=False, kw_only=True)
class SCCNet(Network):
    """Log power of learned spatial and spatio-temporal filters, on (n_trials, n_channels, n_times).

    After Wei, Koike-Akino and Wang, IEEE/EMBS Conference on Neural Engineering, 2019: 20 spatio-temporal
    filters of 0.1 s, whose power is averaged over 0.5 s (or a shorter trial) every 0.1 s.

    Args:
        n_spatial: Spatial filters (Nu).
        dropout: Share of the squared samples that is dropped in training.
        Others: See `TrainingSettings` and `Network`.
    """

    n_spatial: int = 22
    dropout: float = 0.5

    def check_settings(self) -> None:
        super().check_settings()
        check_number("model.n_spatial", self.n_spatial, 1, integer=True)
        check_number("model.dropout", self.dropout, 0, 0.95)

    def build(self) -> "nn.Module":
        from bcibench.models.networks.architectures import SCCNetModule

        kernel = _samples(self, 0.1)
        _require_samples(self, max(kernel, 2))
        pool = min(_samples(self, 0.5), self.input_shape_[-1])
        return SCCNetModule(self.input_shape_, len(self.classes_), self.n_spatial, kernel, pool, self.dropout)


@dataclass(repr=False, eq=False, kw_only=True)
class ShallowConvNet(Network):
    """Log power of learned temporal and spatial filters, on (n_trials, n_channels, n_times).

    After Schirrmeister et al., Human Brain Mapping 38(11), 2017. Its lengths at 250 Hz are kept in seconds:
    filters of 0.1 s, whose power is averaged over 0.3 s every 0.06 s.

    Args:
        n_filters: Temporal filters, and as many spatial ones.
        dropout: Share of the log powers that is dropped in training.
        Others: See `TrainingSettings` and `Network`.
    """

    training: str = "one_cycle"
    n_filters: int = 40
    dropout: float = 0.5

    def check_settings(self) -> None:
        super().check_settings()
        check_number("model.n_filters", self.n_filters, 1, integer=True)
        check_number("model.dropout", self.dropout, 0, 0.95)

    def build(self) -> "nn.Module":
        from bcibench.models.networks.architectures import ShallowModule

        kernel, stride = _samples(self, 0.1), _samples(self, 0.06)
        _require_samples(self, kernel + 1)
        pool = min(_samples(self, 0.3), self.input_shape_[-1] - kernel + 1)
        n_classes = len(self.classes_)
        return ShallowModule(self.input_shape_, n_classes, self.n_filters, kernel, pool, stride, self.dropout)


def _samples(model: Network, seconds: float) -> int:
    if model.sfreq is None:
        raise BcibenchError(f"{type(model).__name__} needs sfreq, the sampling rate in Hz.")
    check_number("sfreq", model.sfreq, above=0)
    return max(1, round(seconds * model.sfreq))


def _require_samples(model: Network, minimum: int) -> None:
    if model.input_shape_[-1] < minimum:
        raise BcibenchError(
            f"Trials have {model.input_shape_[-1]} samples, but {type(model).__name__} needs at least "
            f"{minimum}. Lengthen preprocessing.epoch or preprocessing.window."
        )
