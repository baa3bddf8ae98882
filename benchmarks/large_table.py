"""Time and peak memory for reading a 64-channel CSV file of 15, 30 and 60 minutes.

Both should grow in proportion to the file. Run: python -m benchmarks.large_table
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.measure import publish

SFREQ, N_CHANNELS, MINUTES = 250, 64, (15, 30, 60)


def append_minutes(path: Path, start: int, stop: int) -> None:
    minute = np.random.default_rng(0).normal(0, 20, (60 * SFREQ, N_CHANNELS))
    rows = [",".join(f"{value:.2f}" for value in row) for row in minute]
    with path.open("a") as file:
        for i in range(start * len(rows), stop * len(rows)):
            marker = "" if i % (4 * SFREQ) else ("left", "right")[i // (4 * SFREQ) % 2]
            file.write(f"{i / SFREQ},{rows[i % len(rows)]},{marker}\n")


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path: Path, minutes: int) -> tuple[float, float]:
    """Processor seconds, and megabytes beyond what the imports take."""
    from bcibench.dsp.electrodes import standard_name
    from bcibench.readers.recordings import read_recordings
    from bcibench.readers.settings import ReadSettings

    standard_name("C3")
    before, started = peak_megabytes(), time.process_time()
    (recording,) = read_recordings(path, ReadSettings())
    seconds = time.process_time() - started
    assert (
        recording.signal.shape == (N_CHANNELS, 60 * SFREQ * minutes) and len(recording.events) == 15 * minutes
    )
    return seconds, peak_megabytes() - before


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hour.csv"
        path.write_text(",".join(["time", *(f"Ch{n + 1}" for n in range(N_CHANNELS)), "marker"]) + "\n")
        for written, minutes in zip((0, *MINUTES), MINUTES, strict=False):
            append_minutes(path, written, minutes)
            # A fresh process each time, since a peak never falls.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                seconds, peak = pool.submit(measure, path, minutes).result()
            size = path.stat().st_size / 1e6
            rows.append([minutes, f"{size:.0f} MB", f"{seconds:.1f} s", f"{peak:.0f} MB"])
    publish("table", ["Minutes", "File", "Processor time", "Peak memory beyond the imports"], rows)


if __name__ == "__main__":
    main()
