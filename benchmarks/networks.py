"""What the networks score, and which parts of their training matter: python -m benchmarks.networks DATA [LOG]

DATA holds eegmmidb/, bciciv-2b/ and p300-gtec/. Each score is added to the file LOG as it comes, and scores that
are there already are not measured again.
"""

import json
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import bcibench
from benchmarks.measure import SUBJECTS, publish

_GRAZ = (
    "dataset=files dataset.path=DATA/bciciv-2b dataset.pattern=B0{subject}0{session}*.mat dataset.sfreq=250 "
    "dataset.events={1:left,2:right} dataset.channel_names=[C3,Cz,C4] alignment=euclidean alignment.per=session"
)
STUDIES = {
    "physionet": f"dataset=physionet_mi dataset.path=DATA/eegmmidb dataset.subjects=[{','.join(map(str, SUBJECTS))}] "
    "evaluation=inter_subject alignment=euclidean preprocessing.band=[8,30] preprocessing.epoch=[0,3]",
    "sessions": f"{_GRAZ} evaluation=holdout evaluation.test_sessions=[4,5]",
    "people": f"{_GRAZ} evaluation=inter_subject",
    "transfer": f"{_GRAZ} evaluation=transfer alignment.per=subject",
    "p300": "dataset=files dataset.path=DATA/p300-gtec dataset.pattern=S{subject}.mat "
    "dataset.events={-1:nontarget,1:target} paradigm=erp",
    "noise": "dataset=noise dataset.n_subjects=2 dataset.heads=[0] evaluation=inter_subject "
    "preprocessing.channels=[FC5,FC1,FC2,FC6,C3,Cz,C4,CP5,CP1,CP2,CP6]",
}
CNN1D = ("time_cnn1d", "psd_cnn1d", "cpsd_cnn1d")
SCORED = {
    "physionet": ("PhysioNet, cross-subject", ("eegnet", *CNN1D)),
    "sessions": ("2b, later sessions", ("eegnet", "shallow")),
    "people": ("2b, cross-subject", CNN1D),
    "p300": ("P300, within a person (ROC-AUC)", ("eegnet",)),
}
ABLATIONS = {
    "The defaults": "model=eegnet",
    "Early stopping at a constant rate, with no augmentation": "model=eegnet model.training=plain",
    "No augmentation": "model=eegnet model.augment=[]",
    "No mirroring": "model=eegnet model.augment=[stitch,shift,sign]",
    "A fifth of the trials set aside to choose the epoch": "model=eegnet model.validation=0.2",
    "ATCNet in place of EEGNet": "model=atcnet",
}
MOTOR = ",".join(f"{row}{place}" for row in ("FC", "C", "CP") for place in (5, 3, 1, "z", 2, 4, 6))
CONFOUNDS = {
    "All 64 electrodes, 0-3 s": "",
    "The 21 motor electrodes (FC, C and CP), 1-4 s": f"preprocessing.channels=[{MOTOR}] preprocessing.epoch=[1,4]",
}
ON_NOISE = ("eegnet", "shallow", "sccnet", *CNN1D, "asps_cnn2d", "daot_cnn2d", "asps_ffnn")


@dataclass
class Scores:
    data: Path
    log: Path
    output_dir: Path

    def known(self) -> dict[str, dict[str, Any]]:
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return {entry["key"]: entry for entry in map(json.loads, lines)}

    def entry(self, study: str, overrides: str, seed: int = 0) -> dict[str, Any]:
        key = " ".join([study, *overrides.split(), f"seed={seed}"])
        if key not in self.known():
            by_key = {word.partition("=")[0]: word for word in (*STUDIES[study].split(), *key.split()[1:])}
            words = [word.replace("=DATA", f"={self.data}") for word in by_key.values()]
            started = time.process_time()
            summary = bcibench.run(
                *words,
                *("n_jobs=1", "mlflow.enabled=false", "figures=minimal"),
                output_dir=self.output_dir,
                config_dir=Path(__file__).parent / "conf",
            ).summary
            found = {
                "key": key,
                "score": summary["metrics"]["roc_auc" if study == "p300" else "accuracy"],
                "seconds": round(time.process_time() - started, 1),
                "above_chance": summary["above_chance"],
                "transfer": summary.get("transfer"),
            }
            with self.log.open("a") as file:
                print(json.dumps(found), file=file)
        return self.known()[key]

    def text(self, study: str, overrides: str) -> str:
        return f"{self.entry(study, overrides)['score']:.3f}"


def over_seeds(scores: Scores, study: str, model: str) -> list[str]:
    entries = [scores.entry(study, f"model={model}", seed) for seed in range(3)]
    values = [entry["score"] for entry in entries]
    return [
        f"{np.mean(values):.3f} ({min(values):.3f}-{max(values):.3f})",
        f"{sum(bool(entry['above_chance']) for entry in entries)} of {len(entries)}",
        f"{np.median([entry['seconds'] for entry in entries]):.0f} s",
    ]


def main(scores: Scores) -> None:
    rows = [
        [title, f"`{m}`", *over_seeds(scores, study, m)]
        for study, (title, models) in SCORED.items()
        for m in models
    ]
    publish("networks", ["Study", "Model", "Score", "Seeds above chance", "Processor time"], rows)
    rows = [
        [title, scores.text("physionet", f"{words} evaluation.n_folds=4"), scores.text("sessions", words)]
        for title, words in ABLATIONS.items()
    ]
    publish("network_ablation", ["Training", SCORED["physionet"][0], SCORED["sessions"][0]], rows)
    rows = [[title, scores.text("physionet", f"model=eegnet {words}")] for title, words in CONFOUNDS.items()]
    publish("network_confounds", ["Signal", "Accuracy"], rows)
    points = scores.entry("transfer", "model=eegnet evaluation.n_calibration=[0,20,120]")["transfer"]
    accuracy = {(point["n_calibration"], point["trained_on"]): f"{point['accuracy']:.3f}" for point in points}
    rows = [[size, accuracy[size, "everyone"], accuracy.get((size, "own"), "-")] for size in (0, 20, 120)]
    publish("network_transfer", ["The person's trials", "Fine-tuned", "Those trials alone"], rows)
    entries = {model: scores.entry("noise", f"model={model}") for model in ON_NOISE}
    rows = [[f"`{m}`", f"{e['score']:.3f}", "yes" if e["above_chance"] else "no"] for m, e in entries.items()]
    publish("network_noise", ["Model", "Accuracy", "Above chance"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Scores(Path(sys.argv[1]), Path(sys.argv[2] if sys.argv[2:] else f"{folder}/log"), Path(folder)))
