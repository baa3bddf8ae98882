"""The one training loop of every torch model."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn.functional import cross_entropy

from bcibench.core.errors import BcibenchError, warn

# From row indices to the network's float32 input, so that no scaled copy of all the data is needed.
Loader = Callable[[np.ndarray], np.ndarray]
Weights = dict[str, np.ndarray]
EVALUATION_BATCH = 32
# Below this loss every training trial is classified with confidence, and more epochs change little.
CONVERGED_LOSS = 0.01


@dataclass(frozen=True)
class Recipe:
    """How to train. The fields without a default are the settings of `Network`."""

    learning_rate: float
    weight_decay: float
    batch_size: int
    max_epochs: int
    min_updates: int
    patience: int
    optimiser: str = "adam"
    validate_every: int = 1
    checkpoint: str = "loss"


@dataclass(frozen=True)
class CrossValidation:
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
) -> CrossValidation:
    """Minimise cross-entropy on the rows outside the mask `validation`, and keep the best epoch on it."""
    training_rows, validation_rows = np.flatnonzero(~validation), np.flatnonzero(validation)
    targets = torch.as_tensor(codes, dtype=torch.long)
    optimiser = _optimiser(network.to(device), recipe)
    # Batches of nearly equal size: no trial is dropped, and none is left alone with batch norm.
    n_batches = math.ceil(len(training_rows) / recipe.batch_size)
    # A few validation trials often favour the untrained network, so early epochs cannot be chosen.
    first_eligible = math.ceil(recipe.min_updates / n_batches)
    losses: list[tuple[float, float]] = []
    kept: Weights | None = None
    best, best_epoch, validation_loss = (math.inf, math.inf), 0, math.nan
    for epoch in range(1, recipe.max_epochs + 1):
        batches = np.array_split(training_rows[torch.randperm(len(training_rows)).numpy()], n_batches)
        loss = _run_epoch(network, optimiser, load, targets, batches, device)
        last = epoch == recipe.max_epochs or (recipe.patience > 0 and loss < CONVERGED_LOSS)
        due = validation.any() and (epoch % recipe.validate_every == 0 or epoch == 1 or last)
        if due:
            outputs = logits(network, load, validation_rows, device)
            validation_loss = cross_entropy(outputs, targets[validation_rows]).item()
        if not math.isfinite(loss) or (due and not math.isfinite(validation_loss)):
            advice = f"Training diverged. Lower model.learning_rate, which is {recipe.learning_rate:g}."
            if kept is None:
                raise BcibenchError(advice)
            warn(f"{advice} The best epoch before that is kept.")
            break
        losses.append((loss, validation_loss))
        if due and (epoch >= first_eligible or last):
            errors = (outputs.argmax(dim=1) != targets[validation_rows]).sum().item()
            rank = (errors if recipe.checkpoint == "accuracy" else 0, validation_loss)
            if rank < best:
                best, best_epoch, kept = rank, epoch, _weights(network)
            elif recipe.patience and epoch - best_epoch >= recipe.patience:
                break
        if last:
            break
    curves = np.array(losses).T
    if kept is None:
        return CrossValidation(_weights(network), len(losses), curves[:1])
    return CrossValidation(kept, best_epoch, curves)


def _run_epoch(
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    load: Loader,
    targets: torch.Tensor,
    batches: list[np.ndarray],
    device: torch.device,
) -> float:
    network.train()
    total = torch.zeros((), device=device)
    for rows in batches:
        optimiser.zero_grad()
        loss = cross_entropy(network(torch.from_numpy(load(rows)).to(device)), targets[rows].to(device))
        loss.backward()
        optimiser.step()
        if hasattr(network, "constrain"):
            with torch.no_grad():
                network.constrain()  # type: ignore[operator]
        total += loss.detach()
    return total.item() / len(batches)


def _optimiser(network: nn.Module, recipe: Recipe) -> torch.optim.Optimizer:
    """The L2 penalty is added to the gradient of weights, not of biases or batch norm."""
    parameters = list(network.parameters())
    groups: list[dict[str, Any]] = [
        {"params": [p for p in parameters if p.ndim > 1], "weight_decay": recipe.weight_decay},
        {"params": [p for p in parameters if p.ndim <= 1]},
    ]
    if recipe.optimiser == "sgd":
        return torch.optim.SGD(groups, lr=recipe.learning_rate, momentum=0.9)
    return torch.optim.Adam(groups, lr=recipe.learning_rate, fused=True)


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
