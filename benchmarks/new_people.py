"""Scores with no calibration on the 12 real subjects: python -m benchmarks.new_people FOLDER"""

import sys

from benchmarks.measure import bcibench, publish, real_subjects

_PLAIN = "model=tangent_logreg preprocessing=moabb evaluation=inter_subject model.standardize=false"
_ONE_PERIOD = "experiment=new_subject feature.split_seconds=null"
_FRONTAL = "Fp1,Fpz,Fp2,AF7,AF3,AFz,AF4,AF8,F7,F5,F6,F8"
_MOTOR = ",".join(row + column for row in ("FC", "C", "CP") for column in "531z246")
RECIPES = {
    "Tangent space and logistic regression, 8-32 Hz, 0-3 s": _PLAIN,
    "The same with `alignment=riemann`": f"{_PLAIN} alignment=riemann",
    "`experiment=new_subject`": "experiment=new_subject",
    "The same with past trials only, `alignment.reference=past`": "experiment=new_subject alignment.reference=past",
    "`new_subject` on twelve frontal electrodes": f"experiment=new_subject preprocessing.channels=[{_FRONTAL}]",
    "`new_subject` on 0-1 s only": f"{_ONE_PERIOD} preprocessing.epoch=[0,1]",
    "`new_subject` on 1-4 s only": f"{_ONE_PERIOD} preprocessing.epoch=[1,4]",
    "The same on the 21 motor electrodes": f"{_ONE_PERIOD} preprocessing.epoch=[1,4] preprocessing.channels=[{_MOTOR}]",
}


def main(folder: str) -> None:
    data, rows = real_subjects(folder), []
    for title, overrides in RECIPES.items():
        (summary,) = bcibench(*data, *overrides.split(), "mlflow.enabled=false", "figures=minimal")[1]
        low, high = summary["intervals"]["accuracy"]
        rows.append([title, f"{summary['metrics']['accuracy']:.3f} ({low:.2f}-{high:.2f})"])
    publish("new_subject", ["Pipeline", "Accuracy (95% interval)"], rows)
    rows = [
        [
            f"`{s['model']}`",
            f"{s['metrics']['balanced_accuracy']:.3f}",
            f"{s['other_metrics']['window_balanced_accuracy']:.3f}",
        ]
        for s in bcibench(*data, "experiment=calibration_free", "mlflow.enabled=false")[1]
    ]
    publish("calibration_free", ["Model", "Per period", "Per window"], rows)


if __name__ == "__main__":
    main(sys.argv[1])
