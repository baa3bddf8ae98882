"""From the last sample sent to the decision received, over LSL on loopback: python -m benchmarks.latency"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path
from threading import Thread

import numpy as np
import pandas as pd
import psutil

import bcibench
from bcibench.dsp.electrodes import cap_channels
from bcibench.streaming.lsl import pylsl
from benchmarks.measure import publish

SFREQ, CHANNELS = 500, cap_channels(64)
_BARS = {"csp_lda": 20, "auto": 50}  # ms, at the 99th percentile
_MOST_MEMORY_GROWTH, _MOST_DELAY_GROWTH = 1.05, 1.5


def trained(model: str, folder: Path) -> Path:
    trials = np.random.default_rng(0).normal(0, 10, (40, len(CHANNELS), 4 * SFREQ))
    words = f"model={model}", "preprocessing.causal=true", "mlflow.enabled=false", f"output_dir={folder}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Path(
            bcibench.train(*words, data=trials, labels=["a", "b"] * 20, sfreq=SFREQ, channels=CHANNELS)
        )


def session(decoder: Path, seconds: float, speed: float, chunk: int) -> tuple[np.ndarray, list[float]]:
    """Each decision's delay in ms, and the megabytes of `bcibench live` after each tenth of the signal."""
    lsl, noise = (
        pylsl(),
        np.random.default_rng(1).normal(0, 10, (100, chunk, len(CHANNELS))).astype(np.float32),
    )
    info = lsl.StreamInfo("amplifier", "EEG", len(CHANNELS), SFREQ, "float32", "")
    info.set_channel_labels(CHANNELS)
    outlet, sent, received, memory = lsl.StreamOutlet(info), [], [], []
    with tempfile.TemporaryDirectory() as folder:
        words = (
            decoder,
            "stream=amplifier",
            "publish=decisions",
            f"duration={seconds}",
            f"output_dir={folder}",
        )
        live = psutil.Popen([sys.executable, "-m", "bcibench", "live", *words], stdout=subprocess.DEVNULL)
        inlet = lsl.StreamInlet(lsl.resolve_byprop("name", "decisions", timeout=120)[0], recover=False)
        inlet.open_stream(60)

        def receive() -> None:
            with suppress(RuntimeError):  # the stream ends with the command
                while inlet.pull_sample():
                    received.append(time.perf_counter())

        Thread(target=receive, daemon=True).start()
        outlet.wait_for_consumers(60)
        began, origin, n_chunks = time.perf_counter(), lsl.local_clock(), round(seconds * SFREQ / chunk)
        for number in range(1, n_chunks + 1):
            if number % (n_chunks // 10) == 0:
                memory.append(live.memory_info().rss / 1e6)
            time.sleep(max(0, began + number * chunk / SFREQ / speed - time.perf_counter()))
            sent.append(time.perf_counter())
            outlet.push_chunk(noise[number % len(noise)], origin + (number * chunk - 1) / SFREQ)
        if live.wait():
            raise SystemExit("bcibench live failed.")
        times = pd.read_csv(next(Path(folder).glob("live/*/decisions.csv")))["time"][: len(received)]
    last_chunks = (np.round(times.to_numpy() * SFREQ).astype(int) - 1) // chunk
    return 1000 * (np.array(received) - np.array(sent)[last_chunks]), memory


def main() -> list[str]:
    os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "tests" / "loopback_lsl.cfg")
    rows, missed = [], []
    with tempfile.TemporaryDirectory() as folder:
        decoders = {model: trained(model, Path(folder)) for model in _BARS}
        for model, bar in _BARS.items():
            delays = session(decoders[model], seconds=60, speed=1, chunk=5)[0]
            median, slow = np.percentile(delays, [50, 99])
            rows.append([f"`{model}`", len(delays), f"{median:.1f} ms", f"{slow:.1f} ms"])
            if slow > bar:
                missed.append(f"A decision of {model} takes over {bar} ms.")
        publish("latency", ["Model", "Decisions", "Median", "99th percentile"], rows)
        delays, memory = session(decoders["csp_lda"], seconds=3600, speed=50, chunk=125)
    tenths = [np.median(part) for part in np.array_split(delays, 10)]
    rows = [
        [f"The {name} tenth", f"{tenths[k]:.1f} ms", f"{memory[k]:.0f} MB"]
        for name, k in (("first", 0), ("last", -1))
    ]
    publish("live_hour", ["", "Median delay", "Memory at its end"], rows)
    if memory[-1] > _MOST_MEMORY_GROWTH * memory[0] or tenths[-1] > _MOST_DELAY_GROWTH * tenths[0]:
        missed.append("Memory or delay grows over an hour.")
    return missed


if __name__ == "__main__":
    sys.exit("\n".join(main()) or 0)
