"""A crowd walks through a narrowing corridor and shares its velocity by diffusion: python examples/crowd.py [PNG]

After Falcon-Caro, PhD thesis, Nottingham Trent University, 2025, section 2.3.1.1. Units are metres and seconds.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from bcibench.dsp.diffusion import diffusion_lms, uniform_weights

N_PEOPLE, N_STEPS, STEP_SECONDS = 40, 1200, 0.05
TARGET = np.array([45.0, 0.0])
WIDTHS, SPEEDS, GAPS = (1, 10), (0.6, 3.6), (1, 2)  # the least and the most of each
SIGHT, WALL_MARGIN, ARRIVED_WITHIN = 3.0, 0.5, 2.0
STEP_SIZE, OWN_SHARE = 0.05, 0.5
# Person 0 has a disability: half the speed and twice the gap.
PACE = np.r_[0.5, np.ones(N_PEOPLE - 1)]


def half_width(x: np.ndarray) -> np.ndarray:
    """The walls lie this far to each side: the corridor is 8 m wide, and 2 m at its narrowest."""
    return 4 - 3 * np.exp(-(((x - 25) / 6) ** 2))


def wanted_velocity(places: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Towards the target, faster where it is narrow (equation 2.21), and away from a near wall (2.22)."""
    x, y = places.T
    speeds = PACE * np.interp(2 * half_width(x), WIDTHS, SPEEDS[::-1])
    clearance = np.minimum(half_width(x), half_width(x + 1)) - np.abs(y)
    push = np.maximum(2 * WALL_MARGIN / np.maximum(clearance, 0.01) - 1, 0)
    return speeds[:, None] * (directions - np.c_[np.zeros_like(y), np.sign(y) * push])


def spacing(places: np.ndarray, gaps: np.ndarray, is_walking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Who sees whom, and the pull that brings each person to their gap from those they see (2.17)."""
    offsets = places[None] - places[:, None]
    distances = np.linalg.norm(offsets, axis=-1) + np.diag(np.full(N_PEOPLE, np.inf))
    graph = (distances < SIGHT) & is_walking & is_walking[:, None]
    pulls = (graph * (1 - gaps[:, None] / distances))[..., None] * offsets
    return graph, pulls.sum(axis=1) / np.maximum(graph.sum(axis=1, keepdims=True), 1)


def walk(seed: int = 0) -> np.ndarray:
    """Everyone's places, (n_steps, n_people, 2). Those who have arrived have left, and are in nobody's way."""
    rng = np.random.default_rng(seed)
    paths = [rng.uniform([0, -3], [12, 3], (N_PEOPLE, 2))]
    velocities, shared = np.zeros((N_PEOPLE, 2)), None
    for _ in range(N_STEPS):
        places = paths[-1]
        # Equation 2.26 prints a minus between the squares, which is no distance.
        distances = np.linalg.norm(TARGET - places, axis=1, keepdims=True)
        directions, is_walking = (TARGET - places) / distances, distances[:, 0] > ARRIVED_WITHIN
        gaps = np.interp((velocities * directions).sum(axis=1), SPEEDS, GAPS[::-1]) / PACE  # 2.19
        graph, pull = spacing(places, gaps, is_walking)
        # With one tap and an input of 1, the filter's tap is the estimate of the crowd's velocity (2.18).
        ones, weights = np.ones((2, N_PEOPLE, 1)), uniform_weights(graph)
        shared = diffusion_lms(
            ones, velocities.T[..., None], weights, STEP_SIZE, 1, normalized=False, resume=shared
        )
        velocities = OWN_SHARE * wanted_velocity(places, directions) + (1 - OWN_SHARE) * shared.taps[..., 0].T
        velocities += pull + rng.normal(0, 0.1, places.shape)  # 2.23
        speeds = np.linalg.norm(velocities, axis=1)
        velocities *= (is_walking * np.minimum(1, PACE * SPEEDS[1] / speeds))[:, None]
        paths.append(places + STEP_SECONDS * velocities)
    return np.array(paths)


def draw(paths: np.ndarray, file: str) -> None:
    figure = Figure(figsize=(11, 3), layout="constrained")
    axes, x = figure.subplots(), np.linspace(-2, TARGET[0] + 2, 200)
    axes.plot(x, np.c_[half_width(x), -half_width(x)], color="tab:blue")
    axes.plot(*paths[:, 1:].transpose(2, 0, 1), color="tab:red", linewidth=0.6, alpha=0.5)
    axes.plot(*paths[:, 0].T, color="black", label="the person with a disability")
    axes.plot(*TARGET, "*", color="tab:green", markersize=12, label="the target")
    axes.set(xlabel="Metres", ylabel="Metres", aspect="equal")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(file, dpi=150)


if __name__ == "__main__":
    paths, file = walk(), sys.argv[1] if sys.argv[1:] else "crowd.png"
    draw(paths, file)
    n_arrived = np.sum(np.linalg.norm(paths[-1] - TARGET, axis=1) <= ARRIVED_WITHIN)
    print(f"{n_arrived} of {N_PEOPLE} people arrived. Their paths are drawn in {file}.")
