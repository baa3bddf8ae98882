"""The time of `inspect` on 2,000 files, beside that of reading each of them once, one after another.

It fails if `inspect`, on all cores as by default, takes longer. Run: python -m benchmarks.many_files
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import bcibench
from bcibench.datasets.files import Files
from benchmarks.measure import publish

N_PEOPLE, N_FILES_EACH, SFREQ, SECONDS = 50, 40, 128, 20
CHANNELS = ["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
PATTERN = "S{subject}/{label}_{run}"


def write_study(folder: Path, ending: str) -> None:
    rng = np.random.default_rng(0)
    for person in range(N_PEOPLE):
        (folder / f"S{person}").mkdir(parents=True)
        for number in range(N_FILES_EACH):
            file = folder / f"S{person}" / f"{('rest', 'task')[number % 2]}_{number}{ending}"
            signal = rng.normal(0, 10, (len(CHANNELS), (SECONDS + number % 5) * SFREQ)).round(2)
            if ending == ".csv":
                times = pd.Index(np.arange(signal.shape[1]) / SFREQ, name="time")
                pd.DataFrame(signal.T, times, CHANNELS).to_csv(file)
            else:
                info = mne.create_info(CHANNELS, SFREQ, "eeg")
                mne.io.RawArray(signal * 1e-6, info, verbose="error").save(file, verbose="error")


def read_once(folder: Path, ending: str) -> None:
    dataset = Files(path=str(folder), pattern=PATTERN + ending, label_is_group=False)
    for run in dataset.runs():
        dataset.read(run)


def inspect(folder: Path, n_jobs: int) -> None:
    found = bcibench.inspect(folder, f"n_jobs={n_jobs}", output_dir=folder.parent / "outputs")
    assert (found.trials["subject"].nunique(), len(found.trials)) == (N_PEOPLE, N_PEOPLE * N_FILES_EACH)


def seconds(function: Callable[..., None], *arguments: object) -> float:
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def main() -> None:
    rows, is_slower = [], False
    for name, ending in ("CSV", ".csv"), ("FIF", "_raw.fif"):
        with tempfile.TemporaryDirectory() as parent:
            write_study(folder := Path(parent, "study"), ending)
            inspect(folder, 1)  # for the imports, and the system's cache of files
            times = (
                seconds(read_once, folder, ending),
                seconds(inspect, folder, -1),
                seconds(inspect, folder, 1),
            )
        rows.append([name, *(f"{own:.1f}" for own in times)])
        is_slower |= times[1] > times[0]
    publish("many_files", ["Format", "Reading once (s)", "`inspect` (s)", "`inspect` on one core (s)"], rows)
    if is_slower:
        raise SystemExit("inspect takes longer than reading the files once.")


if __name__ == "__main__":
    main()
