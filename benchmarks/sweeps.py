"""bcibench beside MOABB, and its growth with the number of subjects: python -m benchmarks.sweeps FOLDER"""

import json
import os
import sys
import tempfile
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks.measure import bcibench, measure, publish, real_subjects

_SCORE_TOLERANCE = 0.005
_MAX_TIME_GROWTH, _MAX_MEMORY_GROWTH = 12, 1.5
# Title, overrides, and how many times faster than MOABB it must be.
_WORK = {
    "six": (
        "3 pipelines, within and across",
        "experiment=moabb_within,moabb_cross model=csp_lda,csp_svm,tangent_logreg",
        7,
    ),
    "sweep": (
        "20 settings of CSP + SVM, within",
        "experiment=moabb_within model=csp_svm feature.n_components=2,4,6,8 model.C=0.01,0.1,1,10,100",
        6.5,
    ),
}


def _bcibench(folder: str, overrides: str) -> tuple[float, list[float]]:
    """Seconds, and the ROC-AUC of each job in the order of the command."""
    cost, summaries = bcibench("-m", *real_subjects(folder), *overrides.split())
    print(f"bcibench, {len(summaries)} runs: {cost.seconds:.1f} s", flush=True)
    by_job = {tuple(own["sweep"]["swept"].values()): own["metrics"]["roc_auc"] for own in summaries}
    axes = [word.partition("=")[2].split(",") for word in overrides.split() if "," in word]
    return cost.seconds, [by_job[job] for job in product(*axes)]


def _moabb(folder: str, work: str, n_jobs: int) -> tuple[float, list[float]]:
    with tempfile.TemporaryDirectory() as scratch:
        scores = Path(scratch) / "scores.json"
        command = [
            sys.executable,
            "-m",
            "benchmarks.moabb_side",
            Path(folder).resolve(),
            work,
            n_jobs,
            scores,
        ]
        cost = measure(command, MNE_DATA=scratch, _MNE_FAKE_HOME_DIR=scratch)  # MOABB writes MNE's settings
        print(f"MOABB, {work}, n_jobs={n_jobs}: {cost.seconds:.1f} s", flush=True)
        return cost.seconds, json.loads(scores.read_text())


def beside_moabb(folder: str) -> list[str]:
    """Returns the bars that were missed."""
    rows, missed = [], []
    for work, (title, overrides, bar) in _WORK.items():
        # A short run feels a busy moment more than a long one, so it is repeated around MOABB's.
        ours, n_jobs = [_bcibench(folder, overrides)], os.cpu_count() or 1
        seconds, scores = _moabb(folder, work, n_jobs)
        ours += [_bcibench(folder, overrides) for _ in range(2)]
        gap = max(abs(own - theirs) for own, theirs in zip(ours[0][1], scores, strict=True))
        own_seconds = median(own for own, _ in ours)
        ratio = seconds / own_seconds
        rows.append(
            [
                title,
                f"{own_seconds:.1f} s",
                f"{seconds:.1f} s (`n_jobs={n_jobs}`)",
                f"{ratio:.1f}",
                f"{gap:.4f}",
            ]
        )
        if ratio < bar:
            missed.append(f"{title}: under {bar} times faster")
        if gap > _SCORE_TOLERANCE:
            missed.append(f"{title}: the scores disagree")
    publish("moabb", ["Work", "bcibench", "MOABB", "Times faster", "Largest gap in ROC-AUC"], rows)
    return missed


def repeat() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "bcibench",
            "run",
            "dataset=hyper",
            "model=hypercsp_svm",
            f"output_dir={folder}",
        ]
        first, *again = (measure(command).seconds for _ in range(4))
    publish("repeat", ["The first time", "Again"], [[f"{first:.1f} s", f"{median(again):.1f} s"]])


def growth() -> list[str]:
    costs = {
        n: bcibench("dataset=motor", "model=csp_lda", f"dataset.n_subjects={n}", watch_memory=True)[0]
        for n in (10, 100)
    }
    time_growth, memory_growth = (
        costs[100].seconds / costs[10].seconds,
        costs[100].megabytes / costs[10].megabytes,
    )
    rows = [[n, f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB"] for n, cost in costs.items()]
    publish(
        "growth",
        ["Subjects", "Time", "Peak memory"],
        [*rows, ["Ratio", f"{time_growth:.1f}", f"{memory_growth:.2f}"]],
    )
    missed = ["time grows too fast with the subjects"] * (time_growth > _MAX_TIME_GROWTH)
    return missed + ["memory grows too fast with the subjects"] * (memory_growth > _MAX_MEMORY_GROWTH)


if __name__ == "__main__":
    repeat()
    sys.exit("\n".join(beside_moabb(sys.argv[1]) + growth()) or 0)
