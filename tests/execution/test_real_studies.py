"""Each real study, run as a user would: with its figures."""

import pytest

from benchmarks.studies import overrides

OWN = "dataset=files dataset.path=ROOT/studies/"
FEW = "dataset.subjects=[1,3]"
# A title in the benchmarks or None, and further words.
STUDIES = {
    "eegmmidb": ("PhysioNet within", FEW),
    "bciciv-2b": ("2b sessions", FEW),
    "eegmat": ("Arithmetic", "dataset.subjects=[0,1,2]"),
    "p300-gtec": ("Speller", "dataset.subjects=[1]"),
    "p300-pair": ("Speller pair", ""),
    "ssvep-exo": ("SSVEP", "dataset.subjects=[3]"),
    "muse-lsl-p300": (
        None,
        "dataset=files dataset.path=ROOT/muse-lsl-p300 paradigm=erp dataset.events={1:a,2:b}",
    ),
    "muse-n170": ("Faces", "dataset.subjects=[2]"),
    "bci2-iv-tapping": ("Tapping", ""),
    "bonn-epilepsy": ("Epilepsy", "dataset.pattern=**/{label}/*00*.txt"),
    "adhd-children": ("ADHD", "dataset.pattern={label}_part2/{subject}.mat"),
    "avi-ssvep": (
        None,
        f"{OWN}avi-ssvep dataset.pattern=single/Sub{{subject}}_*.mat dataset.axes=[time,trial] paradigm=ssvep",
    ),
    "dasps-anxiety": (
        None,
        f"{OWN}dasps-anxiety dataset.pattern=*/S{{subject}}.mat dataset.sfreq=128 paradigm=state "
        "dataset.marker_column=labels1 dataset.bins={low:[1,4],high:[5,9]} evaluation=inter_subject",
    ),
    "eye-state": (None, f"{OWN}eye-state dataset.sfreq=128 dataset.blocks=true paradigm=state"),
    "pair-unicorn-raw": (
        None,
        f"{OWN}pair-unicorn-raw dataset.pattern=HS_sub{{subject}}/{{label}}/*.csv dataset.subjects=[1] paradigm=state",
    ),
    "tables": (None, "dataset=files dataset.path=ROOT/tables dataset.events=[left,right]"),
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_plain_run_gives_a_score_and_every_figure(study, cli, real_data):
    title, words = STUDIES[study]
    described = overrides(title, real_data) if title else []
    further = [word.replace("ROOT", str(real_data)) for word in words.split()]
    printed = cli("run", *(word for word in described if "dataset.subjects" not in word), *further)
    assert printed.code == 0, printed.err
    assert "Could not make" not in printed.err
    drawn = {file.stem for file in cli.results()[0].folder.glob("*.png")}
    assert drawn >= {"confusion_matrix", "subjects", "class_patterns"}
