"""The real studies that methods are scored on. Each lies in a folder of its own below one common folder."""

from pathlib import Path

from benchmarks.measure import real_subjects

_FILES = {
    "bciciv-2b": "dataset.pattern=B0{subject}0{session}*.mat dataset.events={1:left,2:right} dataset.sfreq=250 "
    "dataset.channel_names=[C3,Cz,C4]",
    "p300-gtec": "dataset.pattern=S{subject}.mat dataset.events={-1:nontarget,1:target} paradigm=erp",
    "p300-pair": "dataset.trial_shape=[2,8,50] dataset.events={0:nontarget,1:target} dataset.unit=uV paradigm=erp",
    "ssvep-exo": "dataset.pattern=subject{subject}/*_raw.fif dataset.events={1:rest,2:13,3:21,4:17} "
    "dataset.unit=mV paradigm=ssvep preprocessing.epoch=[2,4]",
}
# Title: the folder, and how it is evaluated.
STUDIES = {
    "PhysioNet within": ("eegmmidb", ""),
    "PhysioNet across": ("eegmmidb", "evaluation=inter_subject"),
    "2b sessions": ("bciciv-2b", "evaluation=holdout evaluation.test_sessions=[4,5]"),
    "2b across": ("bciciv-2b", "evaluation=inter_subject"),
    "Arithmetic": ("eegmat", "paradigm=state"),
    "Speller": ("p300-gtec", ""),
    "Speller pair": ("p300-pair", ""),
    "Flicker": ("ssvep-exo", ""),
}


def overrides(title: str, root: str) -> list[str]:
    name, evaluation = STUDIES[title]
    folder = Path(root) / name
    if name == "eegmmidb":
        return [*real_subjects(str(folder)), *evaluation.split()]
    if not folder.is_dir():
        raise SystemExit(f"{folder} is missing. docs/figures.md says which recordings it holds.")
    kind = f"dataset=files {_FILES[name]}" if name in _FILES else f"dataset={name}"
    return [*kind.split(), f"dataset.path={folder}", *evaluation.split()]
