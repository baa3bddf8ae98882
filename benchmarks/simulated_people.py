"""Hourly recordings of simulated people, whose outcome lies in how their EEG changes over the hours."""

from pathlib import Path

import numpy as np
import pandas as pd

CHANNELS = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
SFREQ = 100


def write_people(folder: Path, n_people: int, n_hours: int, shuffled: bool = False) -> list[str]:
    """Write a minute of each hour, and return the overrides that describe the study.

    A 10 Hz rhythm grows over the hours if the outcome is good, and fades through the same values if it is poor.
    People differ in amplitude, and one hour in ten is missing. `shuffled` deals each person's hours anew.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rng, outcomes = np.random.default_rng(0), np.resize(["good", "poor"], n_people)
    rhythm = np.sin(2 * np.pi * 10 * np.arange(60 * SFREQ) / SFREQ)
    for person, outcome in enumerate(outcomes, 1):
        amplitudes = np.geomspace(0.3, 1.2, n_hours)[:: 1 if outcome == "good" else -1]
        gain, pattern, dealt = rng.lognormal(2, 0.3), rng.normal(size=len(CHANNELS)), rng.permutation(n_hours)
        for hour, amplitude in zip(dealt if shuffled else range(n_hours), amplitudes, strict=True):
            signal = rng.normal(size=(len(CHANNELS), len(rhythm))) + amplitude * np.outer(pattern, rhythm)
            if rng.random() > 0.1:
                np.save(folder / f"{person}_{hour + 1}.npy", (gain * signal).astype(np.float32))
    table = {
        "age": rng.integers(30, 90, n_people),
        "sex": rng.choice(["F", "M"], n_people),
        "outcome": outcomes,
    }
    pd.DataFrame(table, pd.RangeIndex(1, n_people + 1, name="id")).to_csv(
        folder / "participants.tsv", sep="\t"
    )
    return [
        f"dataset.path={folder}",
        "dataset.pattern={subject}_{session}.npy",
        "dataset.label_column=outcome",
        f"dataset.sfreq={SFREQ}",
        "dataset.unit=uV",
        f"dataset.channel_names=[{','.join(CHANNELS)}]",
    ]
