"""Trained on PhysioNet and tested on Graz 2b, and the reverse: python -m benchmarks.across_datasets ROOT"""

import sys
from pathlib import Path
from statistics import mean

from benchmarks.measure import SUBJECTS, bcibench, publish

_METHODS = ("model=csp_lda feature.n_components=2", "model=tangent_logreg", "model=auto")
_MEMBERS = {"physionet_mi": "eegmmidb", "graz2b": "bciciv-2b"}


def row(root: Path, method: str, alignment: str) -> list[str]:
    _, (summary,) = bcibench(
        f"--config-dir={Path(__file__).parent / 'conf'}",
        "dataset=combined",
        f"dataset.members=[{','.join(_MEMBERS)}]",
        *(f"dataset.members.{name}.path={root / folder}" for name, folder in _MEMBERS.items()),
        f"dataset.members.physionet_mi.subjects={SUBJECTS}",
        "evaluation=inter_dataset",
        f"alignment={alignment}",
        *method.split(),
        "mlflow.enabled=false",
        "figures=minimal",
    )
    scores = [
        mean(own["accuracy"] for subject, own in summary["subjects"].items() if subject.startswith(name))
        for name in _MEMBERS
    ]
    verdict = "above chance" if summary["above_chance"] else "not above chance"
    return [
        f"`{method.split()[0].removeprefix('model=')}`",
        alignment,
        *(f"{s:.3f}" for s in scores),
        verdict,
    ]


if __name__ == "__main__":
    rows = [
        row(Path(sys.argv[1]), method, alignment) for method in _METHODS for alignment in ("none", "riemann")
    ]
    publish(
        "across_datasets",
        ["Method", "Alignment", "2b to PhysioNet", "PhysioNet to 2b", "Both together"],
        rows,
    )
