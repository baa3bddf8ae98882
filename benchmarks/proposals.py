"""The score of the command that `bcibench inspect` proposes for each labelled public study.

It is told nothing but the answers to its own questions.

Run: python -m benchmarks.proposals FOLDER
"""

import sys
import tempfile
import warnings
from pathlib import Path

import bcibench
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
    "studies/adhd-children": "Children with ADHD and controls, MAT in four folders",
    "studies/avi-ssvep": "AVI SSVEP, MAT with a column per trial",
    "studies/bci2-iv-tapping": "BCI Competition II set IV, training and test arrays in one MAT",
    "studies/bonn-epilepsy": "Bonn epilepsy, 500 text files in a ZIP",
    "studies/dasps-anxiety": "DASPS, MAT with two ratings per trial",
    "studies/eye-state": "Eyes open or closed, one CSV with a label on every row",
    "studies/muse-n170": "Faces and houses on a Muse headband, CSV",
    "studies/pair-unicorn-raw": "Two people who talk or play, Unicorn's CSV",
}
ANSWERS = {
    "studies/adhd-children": {"dataset.sfreq": "128"},
    "studies/bci2-iv-tapping": {"dataset.sfreq": "100"},
    "studies/bonn-epilepsy": {"dataset.sfreq": "173.61"},
    "studies/dasps-anxiety": {
        "dataset.sfreq": "128",
        "dataset.marker_column": "labels1",
        "dataset.bins": "{low:[1,4],high:[5,9]}",
    },
    "studies/eye-state": {"dataset.sfreq": "128"},
}


def proposed(folder: Path, answers: dict[str, str], output: str) -> tuple[list[str], list[str]]:
    """The words for `run`, and the settings that were asked for."""
    asked: list[str] = []
    while (
        found := bcibench.inspect(folder, *(f"{key}={answers[key]}" for key in asked), output_dir=output)
    ).questions:
        asked += found.questions
    return found.overrides, asked


def main(folder: str) -> None:
    warnings.simplefilter("ignore", bcibench.BcibenchWarning)
    if missing := [name for name in STUDIES if not (Path(folder) / name).is_dir()]:
        print(f"{folder} lacks {', '.join(missing)}, so the table is left as it is.")
        return
    rows = []
    for name, about in STUDIES.items():
        with tempfile.TemporaryDirectory() as output:
            quiet = "n_jobs=1", "mlflow.enabled=false", "figures=minimal", f"output_dir={output}"
            words, asked = proposed(Path(folder) / name, ANSWERS.get(name, {}), output)
            result = bcibench.run(*words, *quiet)
            summary, paradigm = result.summary, result.config["paradigm"]["name"]
        counts = summary["n_subjects"], len(summary["classes"]), summary["n_trials"]
        verdict = {True: "yes", False: "no", None: "too few to tell"}[summary["above_chance"]]
        questions = ", ".join(f"`{key.removeprefix('dataset.')}`" for key in asked)
        rows.append(
            [
                about,
                questions,
                f"`{paradigm}`",
                *counts,
                f"{result.metrics['balanced_accuracy']:.3f}",
                verdict,
            ]
        )
    publish(
        "proposals",
        ["Study", "Asked for", "Paradigm", "Subjects", "Classes", "Tested trials", "Score", "Above chance"],
        rows,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
