"""The torch modules. Each maps a batch to logits, (batch, n_classes)."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional


class Dropout(nn.Module):
    """`nn.Dropout` at a fraction of its cost on a CPU: one 64-bit draw decides four values."""

    def __init__(self, rate: float) -> None:
        super().__init__()
        self.rate = rate

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or not self.rate:
            return x
        if x.device.type == "mps":  # older versions of torch cannot draw 64 bits there
            return nn.functional.dropout(x, self.rate)
        draws = torch.empty(math.ceil(x.numel() / 4), dtype=torch.int64, device=x.device)
        uniform = draws.random_(-(2**63), None).view(torch.int16)[: x.numel()].view(x.shape)
        mask = uniform.to(x.dtype).ge_(self.rate * 2**16 - 2**15)
        return x * mask.mul_(1 / (1 - self.rate))


class AveragePool(nn.Module):
    """Average along the last axis. Padding is zeros that count in the average."""

    def __init__(self, length: int, size: int, stride: int, padding: tuple[int, int] = (0, 0)) -> None:
        super().__init__()
        self.size, self.stride, self.padding = size, stride, padding
        self.length = (length + sum(padding) - size) // stride + 1
        # On a CPU a matrix product is several times faster than torch's pooling, until it grows too large.
        matrix = self._pool(torch.eye(length)) if length * self.length <= 2**16 else None
        self.matrix: Tensor | None
        self.register_buffer("matrix", matrix, persistent=False)

    def _pool(self, x: Tensor) -> Tensor:
        return functional.avg_pool1d(functional.pad(x, self.padding), self.size, self.stride)

    def forward(self, x: Tensor) -> Tensor:
        return self._pool(x) if self.matrix is None else x @ self.matrix


class Mean(nn.Module):
    """Average over the whole last axis."""

    def forward(self, x: Tensor) -> Tensor:
        return x.mean(dim=-1)


def same_padding(length: int, size: int, stride: int = 1) -> tuple[int, int]:
    """Zeros on the left and right that give ceil(length / stride) outputs."""
    total = max((math.ceil(length / stride) - 1) * stride + size - length, 0)
    return total // 2, total - total // 2


def glorot(network: nn.Module) -> nn.Module:
    """Start as MATLAB and Keras do: Glorot weights and zero biases."""
    for layer in network.modules():
        if isinstance(layer, nn.Conv1d | nn.Conv2d | nn.Linear):
            nn.init.xavier_uniform_(layer.weight)
            if layer.bias is not None:
                nn.init.zeros_(layer.bias)
    return network


def cnn1d(n_series: int, length: int, n_classes: int, dropout: float, batch_norm: bool) -> nn.Sequential:
    """Saha's network on (batch, n_series, length)."""
    layers: list[nn.Module] = []
    for n_filters, size, stride in ((64, 7, 3), (32, 5, 2), (16, 3, None)):
        if batch_norm:
            layers.append(nn.BatchNorm1d(n_series))
        layers += [nn.Conv1d(n_series, n_filters, size, padding=size // 2), Dropout(dropout), nn.ReLU()]
        if stride:
            pool = AveragePool(length, size, stride, same_padding(length, size, stride))
            layers.append(pool)
            length = pool.length
        n_series = n_filters
    return nn.Sequential(*layers, Mean(), nn.Linear(n_series, n_classes))


class ChannelsLast(nn.Module):
    """Change the memory order of images to the one in which torch convolves and pools fastest."""

    def forward(self, x: Tensor) -> Tensor:
        return torch.empty_like(x, memory_format=torch.channels_last).copy_(x)


def asps_cnn(shape: tuple[int, ...], n_classes: int, padded: bool) -> nn.Sequential:
    """Majumdar's network on (batch, n_planes, height, width)."""
    n_planes, *sides = shape
    layers: list[nn.Module] = [ChannelsLast()]
    for n_filters in (8, 16):
        convolution = nn.Conv2d(n_planes, n_filters, 3, padding=int(padded))
        # ReLU and the maximum commute, and pooling first leaves a quarter of the values.
        layers += [convolution, nn.MaxPool2d(2, ceil_mode=padded), nn.ReLU()]
        sides = [math.ceil(side / 2) if padded else (side - 2) // 2 for side in sides]
        n_planes = n_filters
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(n_planes * math.prod(sides), n_classes))


def daot_cnn(
    shape: tuple[int, ...], n_classes: int, average_time: bool, n_layers: int = 2, n_filters: int = 8
) -> nn.Sequential:
    """Falcon-Caro's network on (batch, n_targets, n_channels, n_times)."""
    n_planes, n_channels, n_times = shape
    layers: list[nn.Module] = [ChannelsLast()]
    for n_inputs in (n_planes, *[n_filters] * (n_layers - 1)):
        layers += [nn.ZeroPad2d((1, 2, 1, 2)), nn.Conv2d(n_inputs, n_filters, 4)]
        layers += [nn.BatchNorm2d(n_filters), nn.ReLU()]
    if average_time:
        layers.append(Mean())
    n_features = n_filters * n_channels * (1 if average_time else n_times)
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(n_features, n_classes))


def filter_rows(x: Tensor, kernels: Tensor) -> Tensor:
    """Depthwise 'same' convolution of (batch, n_rows, n_times) with (n_rows, size), through the FFT."""
    n_times, size = x.shape[-1], kernels.shape[-1]
    n_fft = 32 * math.ceil((n_times + size - 1) / 32)
    product = torch.fft.rfft(x, n_fft) * torch.fft.rfft(kernels.flip(-1), n_fft)
    return torch.fft.irfft(product, n_fft)[..., size // 2 : size // 2 + n_times]


class EEGNetModule(nn.Module):
    """EEGNet on (batch, n_channels, n_times).

    The spatial filters run before the temporal ones. Both are linear, so the result is that of the usual
    order, but only `n_temporal * depth` signals are filtered instead of `n_temporal * n_channels`. The
    batch norm that usually stands between the two is left out, as the next one undoes it.
    """

    def __init__(
        self, shape: tuple[int, ...], n_classes: int, n_temporal: int, depth: int, kernel: int, dropout: float
    ) -> None:
        super().__init__()
        n_channels, n_times = shape
        n_maps = n_temporal * depth
        self.depth = depth
        self.spatial = _kernels(n_maps, n_channels)
        self.temporal = _kernels(n_temporal, kernel)
        self.first = _eegnet_stage(n_maps, n_times, 4, dropout)
        self.separable = _kernels(n_maps, 16)
        self.pointwise = _kernels(n_maps, n_maps)
        self.second = _eegnet_stage(n_maps, n_times // 4, 8, dropout)
        self.dense = nn.Linear(n_maps * (n_times // 32), n_classes)

    def forward(self, x: Tensor) -> Tensor:
        x = filter_rows(_mix(self.spatial, x), self.temporal.repeat_interleave(self.depth, dim=0))
        x = _mix(self.pointwise, filter_rows(self.first(x), self.separable))
        return self.dense(self.second(x).flatten(1))

    def constrain(self) -> None:
        """EEGNet's limits on the norm of each spatial filter and of each class's weights."""
        self.spatial.renorm_(2, 0, 1.0)
        self.dense.weight.renorm_(2, 0, 0.25)


def _kernels(count: int, size: int) -> nn.Parameter:
    """(count, size), drawn as torch draws a convolution's weights."""
    return nn.Parameter(torch.empty(count, size).uniform_(-(size**-0.5), size**-0.5))


def _mix(weights: Tensor, x: Tensor) -> Tensor:
    """Apply (n_outputs, n_inputs) to (batch, n_inputs, n_times), without the copy that `@` makes."""
    return torch.bmm(weights.expand(len(x), -1, -1), x)


def _eegnet_stage(n_maps: int, length: int, pool: int, dropout: float) -> nn.Sequential:
    return nn.Sequential(nn.BatchNorm1d(n_maps), nn.ELU(), AveragePool(length, pool, pool), Dropout(dropout))


class SCCNetModule(nn.Module):
    """SCCNet on (batch, n_channels, n_times): spatial and spatio-temporal filters, then log power."""

    def __init__(
        self, shape: tuple[int, ...], n_classes: int, n_spatial: int, kernel: int, pool: int, dropout: float
    ) -> None:
        super().__init__()
        n_channels, n_times = shape
        self.spatial = _kernels(n_spatial, n_channels)
        self.filters = nn.Sequential(
            nn.BatchNorm1d(n_spatial),
            nn.Conv1d(n_spatial, 20, kernel, padding=kernel // 2, bias=False),
            nn.BatchNorm1d(20),
        )
        self.dropout = Dropout(dropout)
        self.pool = AveragePool(n_times + 1 - kernel % 2, pool, kernel)
        self.dense = nn.Linear(20 * self.pool.length, n_classes)

    def forward(self, x: Tensor) -> Tensor:
        x = self.filters(_mix(self.spatial, x))
        power = self.pool(self.dropout(x * x))
        return self.dense(torch.log(power + 1e-6).flatten(1))


class ShallowModule(nn.Module):
    """ShallowConvNet on (batch, n_channels, n_times).

    Its temporal and spatial layers are both linear, so their weights are multiplied into one convolution.
    That spares filtering every channel `n_filters` times. Batch norm undoes any bias, so there is none.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        n_classes: int,
        n_filters: int,
        kernel: int,
        pool: int,
        stride: int,
        dropout: float,
    ) -> None:
        super().__init__()
        n_channels, n_times = shape
        self.temporal = _kernels(n_filters, kernel)
        self.spatial = _kernels(n_filters, n_channels * n_filters)
        self.norm = nn.BatchNorm1d(n_filters)
        self.pool = AveragePool(n_times - kernel + 1, pool, stride)
        self.dropout = Dropout(dropout)
        self.dense = nn.Linear(n_filters * self.pool.length, n_classes)

    def forward(self, x: Tensor) -> Tensor:
        n_filters = len(self.temporal)
        x = self.norm(functional.conv1d(x, self.spatial.view(n_filters, -1, n_filters) @ self.temporal))
        return self.dense(self.dropout(torch.log(self.pool(x * x) + 1e-6)).flatten(1))

    def constrain(self) -> None:
        """The dense layer has far more weights than there are trials, and overfits unless they stay small."""
        self.dense.weight.renorm_(2, 0, 0.1)


class BiLSTMModule(nn.Module):
    """Bidirectional LSTM layers on (batch, n_inputs, n_steps).

    With `n_joined=None` the dense layer reads the last step. Otherwise that many inputs, the last ones, are
    constants that go straight to it, beside the mean over the steps at which the input before them is 1.
    """

    def __init__(
        self, n_inputs: int, n_classes: int, units: list[int], dropout: float, n_joined: int | None
    ) -> None:
        super().__init__()
        self.n_read, self.averages = n_inputs - (n_joined or 0), n_joined is not None
        widths = [self.n_read, *(2 * size for size in units)]
        self.layers = nn.ModuleList(
            nn.LSTM(width, size, batch_first=True, bidirectional=True)
            for width, size in zip(widths, units, strict=False)
        )
        self.dropout = Dropout(dropout)
        self.dense = nn.Linear(widths[-1] + (n_joined or 0), n_classes)

    def forward(self, x: Tensor) -> Tensor:
        outputs = steps = x[:, : self.n_read].mT
        for layer in self.layers:
            outputs = self.dropout(layer(outputs)[0])
        if not self.averages:
            return self.dense(outputs[:, -1])
        is_present = steps[..., -1:]
        mean = (outputs * is_present).sum(dim=1) / is_present.sum(dim=1).clamp(min=1)
        return self.dense(torch.cat([mean, x[:, self.n_read :, 0]], dim=1))
