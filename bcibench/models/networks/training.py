"""The one training loop of every torch model."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn.functional import cross_entropy

from bcibench.core.errors import BcibenchError, warn
from bcibench.core.progress import report_epochs
from bcibench.models.networks.augmentation import Augmenter

# From row indices to the network's float32 input, so that no scaled copy of all the data is needed.
Loader = Callable[[np.ndarray], np.ndarray]
Weights = dict[str, np.ndarray]
EVALUATION_BATCH = 32
# Below this loss every training trial is classified with confidence, and more epochs change little.
CONVERGED_LOSS = 0.01
# The share of one cycle during which the learning rate rises.
WARM_UP = 0.2


@dataclass(frozen=True)
class Recipe:
    """How to train. `TrainingSettings` explains the fields."""

    learning_rate: float
    weight_decay: float
    batch_size: int
    max_epochs: int
    min_updates: int
    patience: int
    optimiser: str = "adam"
    validate_every: int = 1
    checkpoint: str = "loss"
    one_cycle: bool = False
    label_smoothing: float = 0.0
    gradient_limit: float | None = None  # of its norm
    # A few trials of one person would give batch norm poor statistics, so fine-tuning keeps the old ones.
    freeze_statistics: bool = False


@dataclass(frozen=True)
class Outcome:
    """The kept weights and their epoch, from 1. `losses` is (1 or 2, n_epochs): training, validation."""

    weights: Weights
    epoch: int
    losses: np.ndarray


@contextmanager
def isolated(device_name: str, seed: int) -> Iterator[torch.device]:
    """Run seeded and on one thread, so that results do not depend on n_jobs; then restore torch's state."""
    device = _device(device_name)
    n_threads, cudnn = torch.get_num_threads(), torch.backends.cudnn
    was_deterministic = cudnn.deterministic
    accelerators = [] if device.type == "cpu" else [device.index or 0]
    with torch.random.fork_rng(accelerators, device_type=device.type if accelerators else "cuda"):
        torch.default_generator.manual_seed(seed)
        for index in accelerators:
            state = torch.Generator(device).manual_seed(seed).get_state()
            getattr(torch, device.type).set_rng_state(state, index)
        torch.set_num_threads(1)
        cudnn.deterministic = True
        try:
            yield device
        finally:
            torch.set_num_threads(n_threads)
            cudnn.deterministic = was_deterministic


def _device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    device = torch.device(name)
    if device.type != "cpu" and (device.index or 0) >= getattr(torch, device.type).device_count():
        raise BcibenchError(f"model.device is '{name}', but torch finds no such device. Use auto or cpu.")
    return device


def train(
    network: nn.Module,
    load: Loader,
    codes: np.ndarray,
    validation: np.ndarray,
    recipe: Recipe,
    device: torch.device,
    shares: np.ndarray | None = None,
    augment: Augmenter | None = None,
) -> Outcome:
    """Minimise cross-entropy on the rows outside the mask `validation`, and keep the best epoch on it.

    Args:
        shares: (n_rows,), how much each row counts; None is all alike.
    """
    training_rows, validation_rows = np.flatnonzero(~validation), np.flatnonzero(validation)
    shares = np.ones(len(codes)) if shares is None else shares
    # Batches of nearly equal size: no trial is dropped, and none is left alone with batch norm.
    n_batches = math.ceil(len(training_rows) / recipe.batch_size)
    learner = _Learner(network.to(device), recipe, recipe.max_epochs * n_batches, device)
    # A few validation trials often favour the untrained network, so early epochs cannot be chosen.
    first_eligible = math.ceil(recipe.min_updates / n_batches)
    losses: list[tuple[float, float]] = []
    kept: Weights | None = None
    best, best_epoch, validation_loss = (math.inf, math.inf), 0, math.nan
    for epoch in range(1, recipe.max_epochs + 1):
        report_epochs(epoch - 1, recipe.max_epochs)
        rows = np.array_split(training_rows[epoch_order(shares[training_rows])], n_batches)
        batches = ((load(batch), codes[batch]) for batch in rows)
        loss = learner.run_epoch(starmap(augment, batches) if augment else batches)
        last = epoch == recipe.max_epochs or (recipe.patience > 0 and loss < CONVERGED_LOSS)
        due = validation.any() and (epoch % recipe.validate_every == 0 or epoch == 1 or last)
        if due:
            outputs = logits(network, load, validation_rows, device)
            error_rate, validation_loss = _judge(outputs, codes[validation_rows], shares[validation_rows])
        if not math.isfinite(loss) or (due and not math.isfinite(validation_loss)):
            advice = f"Training diverged. Lower model.learning_rate, which is {recipe.learning_rate:g}."
            if kept is None:
                raise BcibenchError(advice)
            warn(f"{advice} The best epoch before that is kept.")
            break
        losses.append((loss, validation_loss))
        if due and (epoch >= first_eligible or last):
            rank = (error_rate if recipe.checkpoint == "accuracy" else 0, validation_loss)
            if rank < best:
                best, best_epoch, kept = rank, epoch, _weights(network)
            elif recipe.patience and epoch - best_epoch >= recipe.patience:
                break
        if last:
            break
    report_epochs(recipe.max_epochs, recipe.max_epochs)
    curves = np.array(losses).T
    if kept is None:
        return Outcome(_weights(network), len(losses), curves[:1])
    return Outcome(kept, best_epoch, curves)


def epoch_order(shares: np.ndarray) -> np.ndarray:
    """As many shuffled positions as there are `shares`, each drawn in proportion to its share, to within one."""
    order = torch.randperm(len(shares)).numpy()
    if np.ptp(shares) == 0:
        return order
    edges = np.cumsum(shares[order])
    marks = (np.arange(len(order)) + torch.rand(1).item()) * (edges[-1] / len(order))
    return order[np.searchsorted(edges, marks, side="right")][torch.randperm(len(order)).numpy()]


def one_cycle(progress: float) -> float:
    """The share of the peak learning rate, as `progress` runs from 0 to 1: a short rise and a long fall."""
    if progress < WARM_UP:
        return progress / WARM_UP
    return (1 + math.cos(math.pi * (progress - WARM_UP) / (1 - WARM_UP))) / 2


class _Learner:
    """A network with its optimiser, and how far they are through `n_updates`."""

    def __init__(self, network: nn.Module, recipe: Recipe, n_updates: int, device: torch.device) -> None:
        self.network, self.recipe, self.n_updates, self.device = network, recipe, n_updates, device
        self.optimiser = _optimiser(network, recipe)
        self.n_done = 0

    def run_epoch(self, batches: Iterable[tuple[np.ndarray, np.ndarray]]) -> float:
        """The mean loss of one update on each pair of inputs and class indices."""
        self.network.train()
        if self.recipe.freeze_statistics:
            for layer in self.network.modules():
                if getattr(layer, "track_running_stats", False):
                    layer.eval()
        losses = [self._update(inputs, codes) for inputs, codes in batches]
        return sum(losses, torch.zeros((), device=self.device)).item() / len(losses)

    def _update(self, inputs: np.ndarray, codes: np.ndarray) -> torch.Tensor:
        if self.recipe.one_cycle:
            for group in self.optimiser.param_groups:
                group["lr"] = self.recipe.learning_rate * one_cycle((self.n_done + 0.5) / self.n_updates)
        self.optimiser.zero_grad()
        outputs = self.network(torch.from_numpy(inputs).to(self.device))
        targets = torch.as_tensor(codes, dtype=torch.long, device=self.device)
        loss = cross_entropy(outputs, targets, label_smoothing=self.recipe.label_smoothing)
        loss.backward()
        if self.recipe.gradient_limit:
            nn.utils.clip_grad_norm_(self.network.parameters(), self.recipe.gradient_limit)
        self.optimiser.step()
        if hasattr(self.network, "constrain"):
            with torch.no_grad():
                self.network.constrain()  # type: ignore[operator]
        self.n_done += 1
        return loss.detach()


def _judge(outputs: torch.Tensor, codes: np.ndarray, shares: np.ndarray) -> tuple[float, float]:
    """The error rate and the mean cross-entropy, with each row counted by its share."""
    targets = torch.as_tensor(codes, dtype=torch.long)
    errors = (outputs.argmax(dim=1) != targets).numpy()
    losses = cross_entropy(outputs, targets, reduction="none").numpy()
    return np.average(errors, weights=shares), np.average(losses, weights=shares)


def _optimiser(network: nn.Module, recipe: Recipe) -> torch.optim.Optimizer:
    """Weights decay; biases and batch norm do not."""
    parameters = list(network.parameters())
    groups: list[dict[str, Any]] = [
        {"params": [p for p in parameters if p.ndim > 1], "weight_decay": recipe.weight_decay},
        {"params": [p for p in parameters if p.ndim <= 1], "weight_decay": 0.0},
    ]
    if recipe.optimiser == "sgd":
        return torch.optim.SGD(groups, lr=recipe.learning_rate, momentum=0.9)
    adam = torch.optim.AdamW if recipe.optimiser == "adamw" else torch.optim.Adam
    return adam(groups, lr=recipe.learning_rate, fused=True)


def _weights(network: nn.Module) -> Weights:
    return {name: tensor.cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def restore(network: nn.Module, weights: Weights, device: torch.device) -> nn.Module:
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    return network.to(device)


def logits(network: nn.Module, load: Loader, rows: np.ndarray, device: torch.device) -> torch.Tensor:
    """(n_rows, n_classes) on the CPU, without dropout and with batch norm's training statistics."""
    network.eval()
    batches = np.array_split(rows, math.ceil(len(rows) / EVALUATION_BATCH))
    with torch.no_grad():
        return torch.cat([network(torch.from_numpy(load(batch)).to(device)).cpu() for batch in batches])
