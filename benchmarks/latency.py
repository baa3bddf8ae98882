"""How long one live decision of CSP + LDA on 64 channels takes: python -m benchmarks.latency FOLDER"""

import sys
import tempfile
import time

import numpy as np

from bcibench.config.build import build
from bcibench.config.compose import Composer
from bcibench.decoders.training import fit_decoder
from benchmarks.measure import publish, real_subjects

_MAX_MILLISECONDS = 5
_CHUNK_SAMPLES = 10


def main(folder: str) -> str | int:
    with tempfile.TemporaryDirectory() as scratch:
        overrides = [
            *real_subjects(folder)[:2],
            "dataset.subjects=[1]",
            "model=csp_lda",
            "preprocessing.causal=true",
        ]
        experiment = build(Composer().jobs([*overrides, f"output_dir={scratch}"])[0].config)
        decoder = fit_decoder(experiment)
    (recording,) = experiment.dataset.read(experiment.dataset.runs()[0])
    stream, times = decoder.stream(recording.channels, step=_CHUNK_SAMPLES / recording.sfreq), []
    for start in range(0, recording.signal.shape[-1], _CHUNK_SAMPLES):
        started = time.perf_counter()
        if stream.push(recording.signal[:, start : start + _CHUNK_SAMPLES]):
            times.append(1000 * (time.perf_counter() - started))
    median, slow = np.percentile(times, [50, 99])
    publish(
        "latency",
        ["Decisions", "Median", "99th percentile"],
        [[len(times), f"{median:.2f} ms", f"{slow:.2f} ms"]],
    )
    return f"A decision takes over {_MAX_MILLISECONDS} ms." if slow > _MAX_MILLISECONDS else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
