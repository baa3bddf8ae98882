"""What damage costs and what cleaning restores, on the real subjects; and the cost of cleaning an hour.

Run: python -m benchmarks.cleaning EEGMMIDB_FOLDER [damage] [eyes] [hour]
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mne
import numpy as np

import bcibench
from bcibench.core.errors import BcibenchWarning
from bcibench.dsp.electrodes import cap_channels
from benchmarks.large_table import peak_megabytes
from benchmarks.measure import publish, real_subjects

QUIET = ("n_jobs=1", "mlflow.enabled=false", "figures=minimal")
MOTOR = "[FC3,FC1,FCz,FC2,FC4,C5,C3,C1,Cz,C2,C4,C6,CP3,CP1,CPz,CP2,CP4]"
N_PLACEMENTS, MOST_LOSS = 5, 0.05
HOUR_SFREQ, MOST_SECONDS, MOST_MEGABYTES = 500, 120, 3000
Harm = Callable[[np.ndarray, np.random.Generator], None]


def lose_samples(signal: np.ndarray, rng: np.random.Generator) -> None:
    start = rng.integers(signal.shape[1] - 40)
    signal[:, start : start + 40] = np.nan  # a quarter of a second at 160 Hz


def spoil_channels(signal: np.ndarray, rng: np.random.Generator) -> None:
    dead, noisy = rng.choice(len(signal), 2, replace=False)
    signal[dead], signal[noisy] = 0, rng.normal(0, 1e-3, signal.shape[1])


def harmed_score(
    raws: list[mne.io.BaseRaw], harm: Harm | None, seed: int, *overrides: str
) -> tuple[float, int]:
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        for number, raw in enumerate(raws):
            signal = raw.get_data()
            if harm:
                harm(signal, rng)
            copy = mne.io.RawArray(signal, raw.info).set_annotations(raw.annotations)
            copy.save(Path(folder) / f"{number}_raw.fif")
        study = "dataset=files", f"dataset.path={folder}", "dataset.events={T1:left,T2:right}"
        result = bcibench.run(*study, *overrides, *QUIET, f"output_dir={folder}/.outputs")
        return result.metrics["accuracy"], result.summary["n_trials"]


def damage(folder: str) -> bool:
    raws = [mne.io.read_raw_edf(file, preload=True) for file in sorted(Path(folder).glob("S007/*R*.edf"))]
    cases = [
        ("None", None, "none"),
        ("None", None, "channels"),
        ("0.25 s of NaN", lose_samples, "none"),
        ("A flat and a noisy channel", spoil_channels, "none"),
        ("A flat and a noisy channel", spoil_channels, "channels"),
    ]
    rows, means = [], []
    for name, harm, cleaning in cases:
        seeds = range(N_PLACEMENTS if harm else 1)
        scores, counts = zip(
            *(harmed_score(raws, harm, s, f"cleaning={cleaning}") for s in seeds), strict=True
        )
        means.append(np.mean(scores))
        spread = f"{min(scores):.3f} to {max(scores):.3f}" if harm else ""
        rows.append([name, f"`{cleaning}`", f"{means[-1]:.3f}", spread, f"{np.mean(counts):.1f}"])
    publish("damage", ["Damage in each recording", "`cleaning`", "Accuracy", "Range", "Trials"], rows)
    return max(abs(means[2] - means[0]), abs(means[4] - means[0])) <= MOST_LOSS


def eyes(folder: str) -> bool:
    rows = []
    for cleaning in "none", "channels", "eyes":
        with tempfile.TemporaryDirectory() as output:
            study = (*real_subjects(folder), f"cleaning={cleaning}", *QUIET, f"output_dir={output}")
            audit = bcibench.audit(*study, "audit.controls=[eyes]", "audit.permutations=19")
            motor = (*study, f"preprocessing.channels={MOTOR}", "preprocessing.epoch=[1,4]")
            scores = [
                bcibench.run(*motor, f"model={model}").metrics["accuracy"]
                for model in ("csp_lda", "tangent_logreg")
            ]
            rows.append(
                [f"`{cleaning}`", *(f"{score:.3f}" for score in (audit.controls["eyes"]["score"], *scores))]
            )
    publish(
        "eyes",
        ["`cleaning`", "`eyes` control", "Motor electrodes, `csp_lda`", "Motor electrodes, `tangent_logreg`"],
        rows,
    )
    before, after = (np.array(rows[i][1:], dtype=float) for i in (0, -1))
    return bool(after[0] < before[0] - 0.1 and (after[1:] > before[1:] - 0.03).all())


def write_hour(path: Path) -> None:
    """With a flat channel, so that there is something to repair."""
    signal = np.random.default_rng(0).normal(0, 2e-5, (64, 3600 * HOUR_SFREQ))
    signal[10] = 0
    raw = mne.io.RawArray(signal, mne.create_info(cap_channels(64), HOUR_SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(np.arange(2, 3595, 6), 0, (["left", "right"] * 300)[:599]))
    raw.export(path, verbose="error")


def run_hour(path: Path, cleaning: str) -> tuple[float, float]:
    """Processor seconds and peak megabytes of a whole run."""
    warnings.simplefilter("ignore", BcibenchWarning)
    with tempfile.TemporaryDirectory() as output:
        bcibench.run(
            "dataset=files", f"dataset.path={path}", f"cleaning={cleaning}", *QUIET, f"output_dir={output}"
        )
    return time.process_time(), peak_megabytes()


def hour(_: str) -> bool:
    costs = {}
    # A fresh process for each task, since a peak never falls.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        pool.submit(write_hour, path := Path(folder) / "hour.edf").result()
        for cleaning in "none", "eyes":
            costs[cleaning] = pool.submit(run_hour, path, cleaning).result()
    rows = [
        [f"`{name}`", f"{seconds:.0f} s", f"{peak / 1000:.1f} GB"] for name, (seconds, peak) in costs.items()
    ]
    publish("cleaning_cost", ["`cleaning`", "Processor time", "Peak memory"], rows)
    return costs["eyes"][0] < MOST_SECONDS and costs["eyes"][1] < MOST_MEGABYTES


def main(folder: str, *chosen: str) -> None:
    mne.set_log_level("error")
    warnings.simplefilter("ignore", BcibenchWarning)
    real_subjects(folder)
    parts = [part for part in (damage, eyes, hour) if not chosen or part.__name__ in chosen]
    if missed := [part.__name__ for part in parts if not part(folder)]:
        raise SystemExit(f"These missed their bar: {', '.join(missed)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
