"""Time and memory at the size of a large public data set: python -m benchmarks.many_people"""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from bcibench.core.recording import Event, Recording
from bcibench.datasets.base import Dataset, Run
from benchmarks.measure import bcibench, publish

_SFREQ, _N_CHANNELS, _N_TRIALS, _TRIAL_SECONDS = 160, 64, 45, 4


@dataclass(kw_only=True)
class Crowd(Dataset):
    """People of PhysioNet's shape. Each mixes 64 sources a little differently, and the class weakens one."""

    simulated: ClassVar[bool] = True
    n_subjects: int

    def runs(self) -> list[Run]:
        return [Run(str(subject), "1", "1") for subject in range(1, self.n_subjects + 1)]

    def read(self, run: Run) -> list[Recording]:
        rng, shape = np.random.default_rng(int(run.subject)), (_N_CHANNELS, _N_CHANNELS)
        mixing = np.random.default_rng(0).normal(size=shape) + 0.3 * rng.normal(size=shape)
        classes = rng.permutation(np.arange(_N_TRIALS) % 2)
        sizes = rng.lognormal(0, 0.3, (_N_CHANNELS, _N_TRIALS)) * np.geomspace(3, 0.3, _N_CHANNELS)[:, None]
        sizes[classes, np.arange(_N_TRIALS)] *= 0.7
        sizes = sizes.repeat(_TRIAL_SECONDS * _SFREQ, axis=1)
        events = tuple(Event(_TRIAL_SECONDS * i, ("left", "right")[c]) for i, c in enumerate(classes))
        names = tuple(f"E{number}" for number in range(_N_CHANNELS))
        return [
            Recording(run.subject, mixing @ (sizes * rng.normal(size=sizes.shape)), _SFREQ, names, events)
        ]


def overrides(n_subjects: int) -> list[str]:
    crowd = f"--config-dir={Path(__file__).with_name('conf')}", "dataset=crowd"
    return [*crowd, f"dataset.n_subjects={n_subjects}", "evaluation=inter_subject"]


if __name__ == "__main__":
    rows = []
    for model in "csp_lda", "tangent_logreg", "auto":
        row = [f"`{model}`"]
        for n_subjects in 11, 108:
            cost, (summary,) = bcibench(*overrides(n_subjects), f"model={model}", watch_memory=True)
            row += [
                f"{cost.seconds:.0f} s",
                f"{cost.megabytes / 1e3:.1f} GB",
                f"{summary['metrics']['accuracy']:.2f}",
            ]
        rows.append(row)
    publish(
        "many_people", ["Model", "11 people", "Memory", "Accuracy", "108 people", "Memory", "Accuracy"], rows
    )
