"""Diffusion LMS, in which every channel is a node with its own filter.

In a combination matrix (..., n_nodes, n_nodes), [l, k] is the weight that node k gives node l.
Its columns sum to 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import jv

from bcibench.core.errors import BcibenchError, check_choice
from bcibench.dsp.statistics import ratio

STRATEGIES = ("atc", "cta")


@dataclass(frozen=True)
class Adaptation:
    """What a run of the filters gave. Pass it back as `resume` to carry on with the next chunk.

    Attributes:
        output: The output before each update, (..., n_nodes, n_times).
        mean_tap: The mean of each node's taps after each update, (..., n_nodes, n_times).
        taps: The final taps, newest sample first, (..., n_nodes, n_taps).
        history: The last inputs, (..., n_nodes, n_taps - 1).
    """

    output: np.ndarray
    mean_tap: np.ndarray
    taps: np.ndarray
    history: np.ndarray


def uniform_weights(graph: np.ndarray) -> np.ndarray:
    """Equal weights over each node and its neighbours in the boolean `graph` (n_nodes, n_nodes)."""
    neighbourhood = graph | np.eye(len(graph), dtype=bool)
    return neighbourhood / neighbourhood.sum(0)


def connectivity_weights(
    influence: np.ndarray, graph: np.ndarray, self_weight: float | np.ndarray
) -> np.ndarray:
    """Share 1 - `self_weight` among neighbours by their `influence` (..., source, target).

    A node that no neighbour influences gets uniform weights.
    """
    identity = np.eye(len(graph))
    inflow = np.maximum(influence, 0) * graph * (1 - identity)
    total = inflow.sum(-2, keepdims=True)
    weights = (1 - self_weight) * ratio(inflow, total) + self_weight * identity
    return np.where(total > 0, weights, uniform_weights(graph))


def bessel_targets(n_targets: int, n_times: int, step: float, orthogonalize: bool = False) -> np.ndarray:
    """J_n(step * i) for orders n and samples i from 1, (n_targets, n_times); orthonormal rows if asked."""
    targets = jv(np.arange(1, n_targets + 1)[:, None], step * np.arange(1, n_times + 1))
    if not orthogonalize:
        return targets
    q, r = np.linalg.qr(targets.T)
    return (q * np.where(np.diag(r) < 0, -1, 1)).T


def diffusion_lms(
    signal: np.ndarray,
    target: np.ndarray,
    combination: np.ndarray,
    step_size: float,
    n_taps: int,
    *,
    normalized: bool = True,
    strategy: str = "atc",
    coupling: np.ndarray | None = None,
    tap_limit: float = 1e6,
    resume: Adaptation | None = None,
) -> Adaptation:
    """Filter `signal` towards `target`, sample by sample, from zero taps. Leading axes broadcast.

    Args:
        signal: (..., n_nodes, n_times), of about unit variance.
        target: (..., n_nodes, n_times), or anything that broadcasts to it, such as (n_times,).
        combination: (..., n_nodes, n_nodes).
        normalized: Divide the step by the energy in the filter, which keeps any step below 2 stable.
        strategy: At each sample, "atc" adapts and then combines, and "cta" combines and then adapts.
        coupling: For the multitask form, (..., n_nodes, n_nodes): node k's taps are also drawn to those of
            node l, by `step_size * coupling[l, k]` of their difference.
        tap_limit: A final tap above this counts as divergence, and so does any that is not finite.
        resume: The result for the previous chunk.
    """
    check_choice("strategy", strategy, STRATEGIES)
    history = np.zeros((*signal.shape[:-1], n_taps - 1)) if resume is None else resume.history
    padded = np.concatenate([history, signal], axis=-1)
    *leading, n_times = np.broadcast_shapes(signal.shape, target.shape, (*combination.shape[:-1], 1))
    # Time first and taps before nodes: every step then works on contiguous rows of nodes.
    samples = np.ascontiguousarray(np.moveaxis(padded, -1, -2))
    wanted = np.ascontiguousarray(np.moveaxis(np.atleast_2d(target), -1, 0))
    steps = np.full((n_times, *signal.shape[:-1]), float(step_size))
    if normalized:
        steps /= 0.001 * n_taps + np.moveaxis(sliding_window_view(padded**2, n_taps, axis=-1).sum(-1), -1, 0)
    taps = np.zeros((*leading[:-1], n_taps, leading[-1]))
    if resume is not None:
        taps += np.swapaxes(resume.taps, -1, -2)[..., ::-1, :]
    output, mean_tap = np.empty((2, n_times, *leading))
    averager = np.full(n_taps, 1 / n_taps)
    with np.errstate(over="ignore", invalid="ignore"):
        for i in range(n_times):
            if strategy == "cta":
                taps = taps @ combination
            inputs = samples[..., i : i + n_taps, :]
            output[i] = np.einsum("...mk,...mk->...k", inputs, taps)
            adapted = taps + (steps[i] * (wanted[i] - output[i]))[..., None, :] * inputs
            if coupling is not None:
                adapted += step_size * (taps @ coupling - taps * coupling.sum(-2, keepdims=True))
            taps = adapted @ combination if strategy == "atc" else adapted
            mean_tap[i] = averager @ taps
    if not np.isfinite(taps).all() or np.abs(taps).max() > tap_limit:
        advice = "Lower it." if normalized else "Lower it, or set normalized=true."
        raise BcibenchError(f"The diffusion filters diverged with step_size={step_size:g}. {advice}")
    return Adaptation(
        output=np.moveaxis(output, 0, -1),
        mean_tap=np.moveaxis(mean_tap, 0, -1),
        taps=np.swapaxes(taps[..., ::-1, :], -1, -2),
        history=padded[..., n_times:],
    )
