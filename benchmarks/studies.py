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
    "studies/muse-n170": "dataset.pattern=subject{subject}/session{session}/*.csv dataset.events={1:house,2:face} "
    "dataset.exclude=[subject3/session2/data_2018-05-14-19.38.10.csv] paradigm=erp",
    "studies/bci2-iv-tapping": "dataset.variable=x_train dataset.marker_column=y_train dataset.sfreq=100 paradigm=erp",
    "studies/bonn-epilepsy": "dataset.pattern=**/{label}/*.txt dataset.sfreq=173.61 paradigm=state",
    "studies/adhd-children": "dataset.pattern={label}_part*/{subject}.mat dataset.sfreq=128 paradigm=state",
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
    "SSVEP": ("ssvep-exo", ""),
    "Faces": ("studies/muse-n170", ""),
    "Tapping": ("studies/bci2-iv-tapping", ""),
    "Epilepsy": ("studies/bonn-epilepsy", ""),
    "ADHD": ("studies/adhd-children", "evaluation=inter_subject"),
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
