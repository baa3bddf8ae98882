"""Each real study, run as a user would: with its figures."""

import pytest

from benchmarks.studies import overrides

MUSE = "dataset=files paradigm=erp dataset.events={1:first,2:second} dataset.path=ROOT/"
FEW = "dataset.subjects=[1,3]"
# A title in the benchmarks or None, and further words.
STUDIES = {
    "eegmmidb": ("PhysioNet within", FEW),
    "bciciv-2b": ("2b sessions", FEW),
    "eegmat": ("Arithmetic", "dataset.subjects=[0,1,2]"),
    "p300-gtec": ("Speller", "dataset.subjects=[1]"),
    "p300-pair": ("Speller pair", ""),
    "ssvep-exo": ("SSVEP", "dataset.subjects=[3]"),
    "muse-lsl-p300": (None, f"{MUSE}muse-lsl-p300"),
    "muse-n170": (None, f"{MUSE}studies/muse-n170/subject2"),
    "tables": (None, "dataset=files dataset.path=ROOT/tables dataset.events={T1:left,T2:right}"),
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
