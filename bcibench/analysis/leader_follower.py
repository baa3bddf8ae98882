"""The leader-follower model of Falcon-Caro (2025), fitted on calibration windows alone.

Windows are (n_windows, n_channels, n_times). Each is processed on its own, so a score needs no sample
later than the end of its window.
"""

from dataclasses import dataclass

import numpy as np

from bcibench.dsp.diffusion import connectivity_weights, diffusion_lms, uniform_weights
from bcibench.dsp.statistics import ratio

RULES = ("gc", "uniform", "multitask", "none")
_BATCH_VALUES = 1 << 21


@dataclass(frozen=True)
class Tracking:
    """Diffusion filters that turn each of the follower's nodes into the leader's.

    Attributes:
        projection: From channels to nodes, (n_nodes, n_channels).
        combination, coupling: (n_nodes, n_nodes), as `diffusion_lms` takes them.
    """

    projection: np.ndarray
    combination: np.ndarray
    coupling: np.ndarray | None
    step_size: float
    n_taps: int

    def errors(self, follower: np.ndarray, leader: np.ndarray) -> np.ndarray:
        """Squared error over the leader's power, (n_windows, n_nodes): 1 is no better than silence."""
        size = max(1, _BATCH_VALUES // (len(self.projection) * follower.shape[-1]))
        errors = []
        for start in range(0, len(follower), size):
            signal, target = (
                unit_variance(self.projection @ h[start : start + size]) for h in (follower, leader)
            )
            run = diffusion_lms(
                signal, target, self.combination, self.step_size, self.n_taps, coupling=self.coupling
            )
            errors.append(np.where(target.any(-1), np.square(target - run.output).mean(-1), 1))
        return np.concatenate(errors)


def unit_variance(windows: np.ndarray) -> np.ndarray:
    centred = windows - windows.mean(-1, keepdims=True)
    return ratio(centred, centred.std(-1, keepdims=True))


def rule_weights(
    rule: str, graph: np.ndarray, follower: np.ndarray, leader: np.ndarray, self_weight: float, pull: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """The combination and the coupling of a rule, from each head's influence (source, target)."""
    if rule == "gc":
        return connectivity_weights(follower, graph, self_weight), None
    if rule == "uniform":
        return uniform_weights(graph), None
    return np.eye(len(graph)), pull * connectivity_weights(leader, graph, 0) if rule == "multitask" else None


def mismatched(labels: np.ndarray) -> np.ndarray:
    """For each window the position of another, far from it and of its own class wherever there is one.

    What both heads do because of the cue is then as present in the control as in the true pair.
    """
    names, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    partners = np.roll(np.arange(len(labels)), len(labels) // 2)
    for code in np.arange(len(names))[counts > 1]:
        own = np.flatnonzero(codes == code)
        partners[own] = np.roll(own, len(own) // 2)
    return partners


def attention(errors: np.ndarray, in_step: float, out_of_step: float) -> np.ndarray:
    """1 at or below the error of true pairs, 0 at or above that of mismatched ones; NaN if they are reversed."""
    if out_of_step <= in_step:
        return np.full(len(errors), np.nan)
    return np.clip((out_of_step - errors) / (out_of_step - in_step), 0, 1)
