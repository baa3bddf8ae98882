"""Every method but the networks on every real study: python -m benchmarks.methods FOLDER [TABLE...]

With `--only`, the tables `methods` and `auto_cost` are measured just for the studies and methods that follow it, such
as `--only Epilepsy model=auto`, and keep their other cells.
"""

import argparse
import tempfile
from collections.abc import Sequence
from functools import partial

import bcibench
from bcibench.core.errors import BcibenchError
from benchmarks import measure
from benchmarks.studies import STUDIES, overrides

_PHYSIONET, _2B = list(STUDIES)[:2], list(STUDIES)[2:4]
_RHYTHMS = [*_PHYSIONET, *_2B, "Arithmetic"]
_PATIENTS = ["Epilepsy", "ADHD"]
_EVOKED = ["Speller", "Speller pair", "SSVEP", "Faces", "Tapping"]
# Aligning a person or a recording that holds one class removes that class.
_MIXED = [title for title in STUDIES if title not in _PATIENTS]
_ALIGNED = "model=auto alignment=riemann alignment.per=session"
# A method is tried on every study, unless it names those that it was made for.
METHODS: dict[str, Sequence[str]] = {
    "model=auto": (),
    _ALIGNED: _MIXED,
    "model=csp_lda": (),
    **dict.fromkeys(("model=csp_svm", "model=csp_knn", "model=csp_pca_lda"), _RHYTHMS),
    **dict.fromkeys(
        ("model=fbcsp_lda", "model=filterbank_logreg", "model=augmented_logreg"), _RHYTHMS + _PATIENTS
    ),
    "model=descriptors_trees": _RHYTHMS + _PATIENTS,
    **dict.fromkeys(("model=mdm", "model=tangent_logreg", "feature=logvar model=lda", "model=psd_svm"), ()),
    **dict.fromkeys(("model=waveform_lda", "model=xdawn_logreg"), _EVOKED),
    **dict.fromkeys(("model=cca", "model=fbcca", "model=trca", "model=flicker_logreg"), ("SSVEP",)),
    "model=hypercsp_svm": ("Speller pair",),
    **dict.fromkeys(("model=fuzzy_lda", "model=asps_ffnn", "model=asps_lvq"), _RHYTHMS),
    "model=daot": [*_RHYTHMS, "Speller", "Speller pair", "SSVEP"],
}
# What a source's method needs in order to run on a study that is unlike its own.
_NO_RELAXATION = "feature.delta=none preprocessing.epoch=[0,3]"
ADAPTED = {
    **{("asps", title): _NO_RELAXATION for title in (*_2B, "Arithmetic")},
    ("fuzzy", "Arithmetic"): "feature.location=flat feature.bands=flat",
    **{("daot", title): "feature.graph=full" for title in ("Speller", "Speller pair")},
}
PAIR = (
    "model=hypercsp_svm feature.with_csp=true",
    "model=hypercsp_svm feature.mode=published",
    "model=hypercsp_svm feature.mode=released",
    "model=csp_svm",
    "model=xdawn_logreg feature=joint_xdawn",
    *(f"model={model} dataset.heads=[{head}]" for model in ("waveform_lda", "auto") for head in (0, 1)),
)
_MOTOR = "FC5,FC3,FC1,FCz,FC2,FC4,FC6,C5,C3,C1,Cz,C2,C4,C6,CP5,CP3,CP1,CPz,CP2,CP4,CP6"
_TEN_TWENTY = "Fp1,Fp2,F7,F3,Fz,F4,F8,T7,C3,Cz,C4,T8,P7,P3,Pz,P4,P8,O1,O2"
CAPS = {
    "C3, Cz, C4": "[C3,Cz,C4]",
    "8, motor": "[FC3,FC4,C3,Cz,C4,CP3,CPz,CP4]",
    "19, whole head": f"[{_TEN_TWENTY}]",
    "21, motor": f"[{_MOTOR}]",
    "31, whole head": f"[{_TEN_TWENTY},AF3,AF4,FC5,FC1,FC2,FC6,CP5,CP1,CP2,CP6,PO3,PO4]",
    "64": "null",
}


def score(title: str, method: str, root: str, output_dir: str) -> str:
    """Balanced accuracy, in brackets unless it is above chance, and for a speller or people the ROC-AUC too."""
    words = [*overrides(title, root), *method.split(), "mlflow.enabled=false", "figures=minimal", "n_jobs=1"]
    try:
        summary = bcibench.run(*words, output_dir=output_dir).summary
    except BcibenchError as refusal:
        print(f"{title}, {method}: {refusal}", flush=True)
        return "refused"
    metrics = summary["metrics"]
    text = f"{metrics['balanced_accuracy']:.3f}"
    text = text if summary["above_chance"] else f"({text})"
    text += f" / {metrics['roc_auc']:.3f}" if title.startswith(("Speller", "ADHD")) else ""
    print(f"{title}, {method}: {text}", flush=True)
    return text


def methods(root: str, output_dir: str, only: Sequence[str]) -> None:
    kept = measure.published("methods")

    def cell(title: str, method: str) -> str:
        if title not in (METHODS[method] or STUDIES):
            return ""
        if only and title not in only and method not in only:
            return kept.get((f"`{method}`", title), "")
        extra = ADAPTED.get((method.partition("=")[2].partition("_")[0], title), "")
        return score(title, f"{method} {extra}", root, output_dir) + " †" * bool(extra)

    rows = [[f"`{method}`", *(cell(title, method) for title in STUDIES)] for method in METHODS]
    measure.publish("methods", ["Method", *STUDIES], rows)


def pair(root: str, output_dir: str) -> None:
    rows = [[f"`{method}`", score("Speller pair", method, root, output_dir)] for method in PAIR]
    measure.publish("pair", ["Method", "Balanced accuracy / ROC-AUC"], rows)


def reference(root: str, output_dir: str) -> None:
    cases = [("2b sessions", "3, bipolar", "null"), ("Arithmetic", "19, whole head", "null")]
    cases += [("PhysioNet within", name, channels) for name, channels in CAPS.items()]
    choices = [(model, own) for model in ("csp_lda", "psd_svm") for own in ("null", "average")]
    rows = []
    for title, name, channels in cases:
        words = f"preprocessing.channels={channels} model={{}} preprocessing.reference={{}}"
        rows.append([title, name, *(score(title, words.format(*c), root, output_dir) for c in choices)])
    measure.publish("reference", ["Study", "Channels", *(f"`{m}`, `{own}`" for m, own in choices)], rows)


def auto_cost(root: str, _: str, only: Sequence[str]) -> None:
    kept, columns = measure.published("auto_cost"), ["Processor time", "Peak memory"]
    commands = {title: [*overrides(title, root), "model=auto"] for title in STUDIES}
    commands["2b across"] += _ALIGNED.split()[1:]
    rows = []
    for title, words in commands.items():
        if only and title not in only and "model=auto" not in only:
            rows.append([title, *(kept.get((title, column), "") for column in columns)])
            continue
        cost = measure.bcibench(*words, "n_jobs=1", watch_memory=True)[0]
        rows.append([title, f"{cost.processor_seconds:.0f} s", f"{cost.megabytes:.0f} MB"])
    measure.publish("auto_cost", ["Study", *columns], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("tables", nargs="*")
    parser.add_argument("--only", nargs="+", default=(), choices=[*STUDIES, *METHODS], metavar="NAME")
    given = parser.parse_args()
    tables = {
        "methods": partial(methods, only=given.only),
        "pair": pair,
        "reference": reference,
        "auto_cost": partial(auto_cost, only=given.only),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in given.tables or tables:
            tables[name](given.folder, folder)
