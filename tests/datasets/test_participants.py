"""Studies with one class per person, from a table or from the path."""

import numpy as np
import pandas as pd
import pytest

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.datasets.files import Files
from bcibench.readers.tables.participants import read_participants

PEOPLE = pd.DataFrame(
    {"participant_id": ["sub-01", "sub-02", "sub-10"], "Group": ["AD", "HC", "AD"], "MMSE": [21.5, None, 18]}
)


def record(path):
    path.parent.mkdir(exist_ok=True)
    signal = np.random.default_rng(0).normal(0, 10, (2, 2000))
    np.savez(path, eeg=signal, fs=100, events=[[300, 1], [700, 2], [1100, 1]])


def classes(dataset):
    return {run.subject: [(e.onset, e.label) for e in dataset.read(run)[0].events] for run in dataset.runs()}


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("p.tsv", lambda path: PEOPLE.to_csv(path, sep="\t", index=False, na_rep="n/a")),
        ("p.csv", lambda path: PEOPLE.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)),
        (
            "p.csv",
            lambda path: path.write_text("Our study, 2024\n\n" + PEOPLE.iloc[:, ::-1].to_csv(index=False)),
        ),
        (
            "p.xlsx",
            lambda path: PEOPLE.assign(participant_id=[1, 2, 10]).to_excel(path, index=False, startrow=2),
        ),
    ],
)
@pytest.mark.parametrize("subjects", [["1", "2", "10"], ["S001", "S002", "S010"]])
def test_any_table_gives_each_subject_s_values(tmp_path, name, write, subjects):
    write(tmp_path / name)
    table = read_participants(tmp_path / name, subjects[::-1])
    assert table.loc[subjects, "Group"].tolist() == ["AD", "HC", "AD"]
    np.testing.assert_array_equal(table.loc[subjects, "MMSE"], [21.5, np.nan, 18])


@pytest.mark.parametrize(
    ("text", "subjects", "message"),
    [
        ("id,group\nP01,patient\nC01,control\n", ["01"], "several rows that could be subject '01'"),
        ("id,group\n1,patient\n2,control\n", ["P1", "C1"], "could be subject 'P1' or 'C1'"),
        ("id,age\nann,1\nbob,2\n", ["1", "2"], "No id in column 'id'"),
    ],
)
def test_ids_that_do_not_settle_who_is_who_are_refused(tmp_path, text, subjects, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(BcibenchError, match=message):
        read_participants(tmp_path / "p.csv", subjects)


def test_a_column_gives_each_recording_its_class(tmp_path):
    for subject in (1, 2, 3):
        record(tmp_path / f"s{subject}.npz")
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    study = {"path": str(tmp_path), "pattern": "s{subject}.*", "participants": "people.csv"}
    with pytest.warns(BcibenchWarning, match="Left out subject 3"):
        assert classes(Files(**study, label_column="group")) == {"1": [(0, "ad")], "2": [(0, "hc")]}
        cued = Files(**study, label_column="group", events={"AD": "patient"}, cues=[1])
        assert classes(cued) == {"1": [(3, "patient"), (11, "patient")]}
        with pytest.raises(BcibenchError, match=r"Found: AD, HC.*dataset\.cues"):
            Files(**study, label_column="group", events=[1]).runs()
    with pytest.raises(BcibenchError, match="Did you mean 'Group'"):
        Files(**study, label_column="grup").runs()


@pytest.mark.parametrize(
    ("folders", "typed", "subjects"),
    [
        (["controls", "patients"], None, ["controls-01", "patients-01"]),
        (["controls", "patients"], False, ["01", "01"]),
        (["rest", "task"], None, ["01", "01"]),
        (["a", "b"], True, ["a-01", "b-01"]),
    ],
)
def test_numbers_that_occur_in_several_class_folders(tmp_path, recwarn, folders, typed, subjects):
    for folder in folders:
        record(tmp_path / folder / "01.npz")
    dataset = Files(path=str(tmp_path), pattern="{label}/{subject}.npz", label_is_group=typed)
    assert [run.subject for run in dataset.runs()] == subjects
    assert any("label_is_group" in str(warning.message) for warning in recwarn) == (typed is None)
