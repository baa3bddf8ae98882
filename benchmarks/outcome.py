"""`experiment=coma` on simulated people and on arbitrary labels, and its memory: python -m benchmarks.outcome EEGMAT"""

import os
import sys
import tempfile
from itertools import combinations
from pathlib import Path
from typing import Any

import mne
import numpy as np

import bcibench
from benchmarks.measure import measure, publish
from benchmarks.simulated_people import write_people

N_PEOPLE, N_HOURS = 60, 6
CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
REDUCE = """
import sys
from bcibench.config.build import build
from bcibench.config.compose import Composer

(job,) = Composer().jobs(sys.argv[2:])
experiment = build(job.config)
store = open_store(experiment)
features = store.extracted("1", experiment.method.for_store(store).pipeline.feature)
assert features.shape == (12 * int(sys.argv[1]), 1, 84), features.shape
"""


def summary_of(folder: Path, *overrides: str) -> dict[str, Any]:
    shared = "evaluation.n_folds=3", "n_jobs=1", "mlflow.enabled=false", "figures=minimal"
    return bcibench.run("experiment=coma", *overrides, *shared, output_dir=folder / "outputs").summary


def row(study: str, model: str, summaries: list[dict[str, Any]]) -> list[str]:
    scores = [
        [s["metrics"]["accuracy"], s["metrics"]["roc_auc"], s["other_metrics"]["tpr_at_5_fpr"]]
        for s in summaries
    ]
    n_above = sum(bool(summary["above_chance"]) for summary in summaries)
    cells = [
        study,
        f"`{model}`",
        *(f"{v:.2f}" for v in np.mean(scores, axis=0)),
        f"{n_above} of {len(summaries)}",
    ]
    print(*cells, flush=True)
    return cells


def simulated(folder: Path) -> list[list[str]]:
    ordered = write_people(folder / "ordered", N_PEOPLE, N_HOURS)
    shuffled = write_people(folder / "shuffled", N_PEOPLE, N_HOURS, shuffled=True)
    hours, published = f"model.n_hours={N_HOURS}", "bilstm feature.mode=published"
    return [
        row(
            study,
            model,
            [summary_of(folder, *data, *f"model={model}".split(), *[hours] * (model != "logreg"))],
        )
        for study, data, model in (
            ("A trend over the hours", ordered, "bilstm"),
            ("The hours shuffled", shuffled, "bilstm"),
            ("A trend over the hours", ordered, "logreg"),
            ("A trend over the hours", ordered, published),
        )
    ]


def arbitrary(folder: Path, eegmat: Path) -> list[str]:
    """Every way to part the first six people into two halves."""
    people, summaries = sorted(file.name[7:9] for file in eegmat.glob("Subject*_1.edf"))[:6], []
    data = (
        f"dataset.path={eegmat}",
        "dataset.pattern=Subject{subject}_{session}.edf",
        "dataset.label_column=outcome",
    )
    for poor in combinations(people[1:], 3):
        table = folder / "arbitrary.csv"
        table.write_text("id,outcome\n" + "".join(f"{p},{'poor' if p in poor else 'good'}\n" for p in people))
        settings = f"dataset.participants={table}", "model.n_hours=2"
        summaries.append(summary_of(folder, *data, *settings))
    return row("`eegmat`, arbitrary labels", "bilstm", summaries)


def memory(folder: Path, n_hours: int) -> list[str]:
    """Every hour is a link to one file, which spares the disk; each is read and reduced all the same."""
    (study := folder / f"{n_hours} hours").mkdir()
    signal = np.random.default_rng(0).normal(0, 20e-6, (len(CAP.split()), 3600 * 256))
    mne.io.RawArray(signal, mne.create_info(CAP.split(), 256, "eeg")).export(study / "1_1_poor.edf")
    for hour in range(2, n_hours + 1):
        os.link(study / "1_1_poor.edf", study / f"1_{hour}_poor.edf")
    data = (
        f"dataset.path={study}",
        "dataset.pattern={subject}_{session}_{label}.edf",
        f"output_dir={study}.out",
    )
    cost = measure([sys.executable, "-c", REDUCE, n_hours, "experiment=coma", *data], watch_memory=True)
    if cost.megabytes > 1000:
        raise SystemExit(f"{n_hours} hours took {cost.megabytes:.0f} MB, and the bar is 1 GB.")
    return [str(n_hours), f"{cost.megabytes:.0f} MB"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        publish("outcome_memory", ["Hours", "Peak memory"], [memory(Path(name), n) for n in (2, 72)])
        unrelated = arbitrary(Path(name), Path(sys.argv[1]))
        header = ["Study", "Model", "Accuracy", "ROC-AUC", "`tpr_at_5_fpr`", "Runs above chance"]
        publish("outcome", header, [*simulated(Path(name)), unrelated])
