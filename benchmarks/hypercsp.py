"""Where hyperCSP wins and where it does not, in simulation: python -m benchmarks.hypercsp

With a FOLDER of the real recordings, it measures the rhythm planted into real EEG, and the two real pairs.
"""

import sys
import tempfile
from pathlib import Path

import bcibench
from benchmarks.measure import publish
from benchmarks.studies import overrides

CASES = {
    "Shared waveform (the default)": "",
    "Weakly shared, `coupling=0.3`": "dataset.coupling=0.3",
    "No shared waveform, `coupling=0`": "dataset.coupling=0",
    "Shared with a delay, `lag=0.024`": "dataset.lag=0.024",
    "Coupled against uncoupled, `problem=B`": "dataset.problem=B",
    "No private activity, `private_amplitude=0`": "dataset.private_amplitude=0",
    "No effect, `erd=0`": "dataset.erd=0",
}
METHODS = {
    "CSP, one head": "feature=csp dataset.heads=[0]",
    "CSP, both heads": "feature=csp",
    "The same at 8-13 Hz": "feature=csp preprocessing.band=[8,13]",
    "`tangent_logreg`": "feature=tangent model=logreg",
    "hyperCSP": "feature=hypercsp",
    "`with_csp`": "feature=hypercsp feature.with_csp=true",
    "`max_lag=0.048`": "feature=hypercsp feature.max_lag=0.048",
    "`published`": "feature=hypercsp feature.mode=published",
    "`released`": "feature=hypercsp feature.mode=released",
}


BASELINES = {
    **{title: METHODS[title] for title in ("CSP, both heads", "`tangent_logreg`", "hyperCSP")},
    "`synchrony_logreg`": "model=synchrony_logreg",
}
PLANTED = {
    "Planted, as strong as their own rhythm": "",
    "Planted, half as strong": "dataset.strength=0.5",
    "Planted, no shared waveform": "dataset.coupling=0",
    "Planted, coupled against uncoupled": "dataset.problem=B",
}


def summary_of(words: list[str], method: str, output_dir: str) -> dict:
    model = [] if "model=" in method else ["model=svm"]
    quiet = "mlflow.enabled=false", "figures=minimal", "n_jobs=1"
    conf = Path(__file__).parent / "conf"
    return bcibench.run(
        *words, *model, *method.split(), *quiet, output_dir=output_dir, config_dir=conf
    ).summary


def simulated(output_dir: str) -> None:
    rows = []
    for title, case in CASES.items():
        found = (summary_of(["dataset=hyper", *case.split()], own, output_dir) for own in METHODS.values())
        rows.append([title, *(f"{summary['metrics']['accuracy']:.2f}" for summary in found)])
    publish("hypercsp", ["Simulation", *METHODS], rows)


def in_real_eeg(root: str, output_dir: str) -> None:
    planted = ["dataset=planted_pairs", f"dataset.path={root}/eegmmidb"]
    studies = {title: [*planted, *case.split()] for title, case in PLANTED.items()}
    studies["Real pair at a speller"] = overrides("Speller pair", root)
    studies["Real pair, talking or playing"] = [
        *("dataset=files", f"dataset.path={root}/studies/pair-unicorn-raw", "paradigm=state"),
        "dataset.pattern=HS_sub{head}/{label}/UnicornRecorder_*.csv",
    ]
    rows = []
    for title, words in studies.items():
        rows.append([title])
        for method in BASELINES.values():
            summary = summary_of(words, method, output_dir)
            score = f"{summary['metrics']['balanced_accuracy']:.2f}"
            rows[-1].append(score if summary["above_chance"] else f"({score})")
    publish("hypercsp_real", ["Study", *BASELINES], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        if len(sys.argv) > 1:
            in_real_eeg(sys.argv[1], folder)
        else:
            simulated(folder)
