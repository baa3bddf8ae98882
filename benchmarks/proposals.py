"""The score of the command that `bcibench inspect` proposes, unchanged, for each labelled public study.

Run: python -m benchmarks.proposals FOLDER
"""

import io
import shlex
import sys
import tempfile
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import bcibench
from bcibench.cli import inspect
from benchmarks.measure import publish

# The folder of each, and what it holds.
STUDIES = {
    "eegmmidb": "PhysioNet motor imagery, EDF",
    "tables": "Five channels of its subject 7, CSV",
    "bciciv-2b": "BCI Competition IV 2b, MAT with no rate or channel names",
    "p300-gtec": "A P300 speller, MAT",
    "p300-pair": "Two people at one speller, NPZ with a row per trial",
    "muse-lsl-p300": "An auditory oddball on a Muse headband, CSV",
    "ssvep-exo": "SSVEP, FIF with numbered events beside it",
    "ssvep-exo-gdf": "One of those recordings as OpenViBE wrote it, GDF",
    "eegmat": "PhysioNet mental arithmetic, EDF with the class in the name",
}


def proposed(folder: Path) -> list[str]:
    with redirect_stdout(io.StringIO()) as printed:
        inspect.main([str(folder)])
    commands = [line for line in printed.getvalue().splitlines() if line.startswith("  bcibench run")]
    return shlex.split(commands[-1])[2:]


def main(folder: str) -> None:
    warnings.simplefilter("ignore", bcibench.BcibenchWarning)
    if missing := [name for name in STUDIES if not (Path(folder) / name).is_dir()]:
        print(f"{folder} lacks {', '.join(missing)}, so the table is left as it is.")
        return
    rows = []
    for name, about in STUDIES.items():
        with tempfile.TemporaryDirectory() as output:
            quiet = "n_jobs=1", "mlflow.enabled=false", "figures=minimal", f"output_dir={output}"
            result = bcibench.run(*proposed(Path(folder) / name), *quiet)
            summary, paradigm = result.summary, result.config["paradigm"]["name"]
        counts = summary["n_subjects"], len(summary["classes"]), summary["n_trials"]
        verdict = {True: "yes", False: "no", None: "too few to tell"}[summary["above_chance"]]
        rows.append([about, f"`{paradigm}`", *counts, f"{result.metrics['balanced_accuracy']:.3f}", verdict])
    publish(
        "proposals", ["Study", "Paradigm", "Subjects", "Classes", "Trials", "Score", "Above chance"], rows
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
