"""ATCNet, a network with attention, as a candidate to set against EEGNet. It plugs in as any user's module does."""

import torch
from torch import Tensor, nn

from bcibench.models.networks.architectures import Dropout, EEGNetModule

N_MAPS, N_WINDOWS, N_HEADS, HEAD_SIZE, KERNEL = 32, 5, 2, 8, 4


class ATCNet(nn.Module):
    """After Altaheri, Muhammad and Alsulaiman 2023, on (batch, n_channels, n_times).

    EEGNet's layers give a short sequence. Each of five overlapping parts of it goes through self-attention
    and two causal residual blocks, and the five answers are averaged.
    """

    def __init__(self, input_shape: tuple[int, int], n_classes: int, sfreq: float) -> None:
        super().__init__()
        self.front = EEGNetModule(input_shape, n_classes, N_MAPS // 2, 2, round(sfreq / 4), dropout=0.3)
        self.front.dense = nn.Unflatten(1, (N_MAPS, -1))
        self.parts = nn.ModuleList(_Part(n_classes) for _ in range(N_WINDOWS))

    def forward(self, x: Tensor) -> Tensor:
        x = self.front(x)
        length = x.shape[-1] - N_WINDOWS + 1
        return torch.stack([part(x[..., k : k + length]) for k, part in enumerate(self.parts)]).mean(dim=0)

    def constrain(self) -> None:
        self.front.spatial.renorm_(2, 0, 1.0)
        for part in self.parts:
            part.dense.weight.renorm_(2, 0, 0.25)


class _Part(nn.Module):
    def __init__(self, n_classes: int) -> None:
        super().__init__()
        self.split = nn.Sequential(nn.LayerNorm(N_MAPS), nn.Linear(N_MAPS, 3 * N_HEADS * HEAD_SIZE))
        self.join = nn.Sequential(nn.Linear(N_HEADS * HEAD_SIZE, N_MAPS), Dropout(0.3))
        self.blocks = nn.ModuleList(nn.Sequential(*_causal(step), *_causal(step)) for step in (1, 2))
        self.dense = nn.Linear(N_MAPS, n_classes)

    def forward(self, x: Tensor) -> Tensor:
        steps = x.mT
        query, key, value = self.split(steps).unflatten(-1, (3, N_HEADS, HEAD_SIZE)).permute(2, 0, 3, 1, 4)
        attended = (query @ key.mT / HEAD_SIZE**0.5).softmax(dim=-1) @ value
        x = (steps + self.join(attended.transpose(1, 2).flatten(2))).mT
        for block in self.blocks:
            x = nn.functional.elu(x + block(x))
        return self.dense(x[..., -1])


def _causal(dilation: int) -> list[nn.Module]:
    padding = nn.ConstantPad1d(((KERNEL - 1) * dilation, 0), 0)
    convolution = nn.Conv1d(N_MAPS, N_MAPS, KERNEL, dilation=dilation)
    return [padding, convolution, nn.BatchNorm1d(N_MAPS), nn.ELU(), Dropout(0.3)]
