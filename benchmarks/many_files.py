"""Processor time of `inspect` on 2,000 files, beside that of reading each of them once as a run does.

Both keep to one core, though `inspect` would use all.

It fails if `inspect` takes longer. Run: python -m benchmarks.many_files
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


def inspect(folder: Path, ending: str) -> None:
    found = bcibench.inspect(folder, "n_jobs=1", output_dir=folder.parent / "outputs")
    assert (found.trials["subject"].nunique(), len(found.trials)) == (N_PEOPLE, N_PEOPLE * N_FILES_EACH)


def processor_seconds(function: Callable[[Path, str], None], folder: Path, ending: str) -> float:
    function(folder, ending)  # for the imports, and the system's cache of files
    started = time.process_time()
    function(folder, ending)
    return time.process_time() - started


def main() -> None:
    rows = []
    for name, ending in ("CSV", ".csv"), ("FIF", "_raw.fif"):
        with tempfile.TemporaryDirectory() as parent:
            write_study(folder := Path(parent, "study"), ending)
            reading, inspecting = (processor_seconds(own, folder, ending) for own in (read_once, inspect))
        rows.append([name, f"{reading:.1f}", f"{inspecting:.1f}", f"{inspecting / reading:.2f}"])
    publish("many_files", ["Format", "Reading once (s)", "`inspect` (s)", "Ratio"], rows)
    if any(float(row[-1]) > 1 for row in rows):
        raise SystemExit("inspect takes longer than reading the files once.")


if __name__ == "__main__":
    main()
