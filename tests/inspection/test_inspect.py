"""`inspect` tests its own guess, counts as `run` does, and says it on one screen."""

import json
import zipfile

import mne
import numpy as np
import pandas as pd
import pytest

import bcibench
from tests.planted import CLASSES, SFREQ, Planted, save

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study").mkdir()
    return tmp_path / "study"


@pytest.fixture
def inspect(tmp_path):
    return lambda *words: bcibench.inspect(*words, output_dir=tmp_path / "outputs")


def write(path, frame):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, index=False)


def trials_by_person(found):
    return found.recordings.groupby("subject")["trials"].sum().to_dict()


def test_copies_tests_and_empty_files_are_left_out_and_the_counts_are_those_of_a_run(study, inspect, cli):
    for seed, name in enumerate(["ann1", "ann2", "bob1", "Bob 2", "carol_1", "carol_2"]):
        frame = Planted(seed, 8).frame()
        if name == "bob1":  # one trial is damaged, and the last runs past the end
            frame = frame[: -3 * SFREQ].assign(C3=frame["C3"].mask(frame["time"].between(7, 7.2)))
        write(study / f"{name}.csv", frame)
        write(study / "pieces" / f"{seed}.csv", frame[100 : 20 * SFREQ].assign(C3=frame["C3"].round(1)))
    write(study / "test.csv", Planted(9, 1).frame())
    (study / "dave1.csv").touch()
    found = inspect(study)
    assert trials_by_person(found) == {"ann": 16, "bob": 14, "carol": 16}
    doubts = " ".join(found.doubts)
    for part in (
        "1 file(s) that are empty: dave1.csv",
        "6 file(s) that repeat another's signal: pieces/0.csv",
        "false start is: test.csv",
    ):
        assert part in doubts
    assert f"dataset.manifest={found.manifest}" in found.overrides
    assert cli.run(*found.overrides).predictions.groupby("subject")[
        "trial"
    ].nunique().to_dict() == trials_by_person(found)


def test_a_filtered_version_of_each_file_is_left_out(study, inspect):
    for person in 1, 2:
        raw = Planted(person, 10).raw()
        save(raw, study / "raw" / f"S{person}_raw.fif")
        save(raw.filter(8, 12, verbose="error"), study / "filtered" / f"S{person}_raw.fif")
    assert list(inspect(study).recordings["file"]) == ["raw/S1_raw.fif", "raw/S2_raw.fif"]


def test_one_zipped_table_for_each_person(study, inspect, cli):
    for seed, name in enumerate(["ann", "bob"]):
        with zipfile.ZipFile(study / f"{name}.zip", "w") as archive:
            archive.writestr("eeg.csv", Planted(seed, 10).frame().to_csv(index=False))
            archive.writestr("__MACOSX/._eeg.csv", "x")
    (study / "carol.zip").write_bytes(b"PK")
    found = inspect(study)
    assert trials_by_person(found) == {"ann": 10, "bob": 10}
    assert "carol.zip" in found.doubts[0]
    assert cli.run(*found.overrides).metrics["accuracy"] == 1


def test_the_rate_is_asked_for_first_unless_a_sidecar_holds_it(study, inspect):
    for person in 1, 2:
        frame = Planted(person, 4).frame().drop(columns="time")
        frame["marker"] = pd.Series(
            np.random.default_rng(person).choice([1, 1, 1, 2], 60), np.arange(60) * 32
        )
        write(study / f"S{person}.csv", frame)
    found = inspect(study)
    assert list(found.questions) == ["dataset.sfreq"]
    assert str(found).startswith("dataset.sfreq: ")
    assert "bcibench run" not in str(found)
    assert "paradigm=erp" in inspect(study, "dataset.sfreq=128").overrides
    (study / "metadata.json").write_text(json.dumps({"sampling_rate": 128}))
    assert {"dataset.sfreq=128", "paradigm=erp"} <= set(inspect(study).overrides)
    (study / "S2.json").write_text(json.dumps({"SamplingFrequency": 125}))
    assert list(inspect(study).recordings["sfreq"]) == [128, 125]


def test_a_table_that_lists_the_files_gives_their_people_classes_and_rates(study, inspect):
    rows = []
    for number in range(8):
        write(study / "eeg" / f"{number}.csv", Planted(number, 3).frame(marked=False).drop(columns="time"))
        rows.append((f"{number}.csv", f"P{number // 4}", CLASSES[number % 2], SFREQ, 30))
    write(
        study / "labels.csv",
        pd.DataFrame(rows, columns=["File name", "Participant", "Condition", "Sampling rate", "Age"]),
    )
    found = inspect(study)
    assert found.recordings[["subject", "label", "sfreq"]].to_numpy().tolist() == [
        list(row[1:4]) for row in rows
    ]
    assert len(found.trials) == 8


def test_a_column_that_says_whose_each_file_is_wins_over_the_names(study, inspect):
    for number, person in enumerate(["ann", "ann", "bob"]):
        write(study / f"{number}.csv", Planted(number, 6).frame().assign(user=person))
    assert trials_by_person(inspect(study)) == {"ann": 12, "bob": 6}


def test_the_answer_fits_one_screen_and_has_one_command(study, cli):
    rng = np.random.default_rng(0)
    for person in range(60):
        for label in CLASSES:
            np.savez(study / f"sub{person}_{label}.npz", X=rng.normal(0, 10, (2, 12 * 64)), fs=64)
    for number in range(30):
        (study / f"sub{number}_rest.npz").touch()
    lines = cli("inspect", study).out.splitlines()
    assert "There are 60 subject(s) and 120 trials: left (60), right (60)." in lines
    assert len(lines) <= 24
    assert max(map(len, lines[:-1])) < 200
    assert sum(line.startswith("  bcibench ") for line in lines) == 1


@pytest.mark.parametrize("class_is_in", ["the markers", "the names"])
def test_markers_that_only_cut_a_recording_into_seconds_make_blocks(study, inspect, class_is_in):
    for seed, name in enumerate(["S1_rest", "S1_task", "S2_rest", "S2_task"]):
        labels = np.repeat(["rest", "task"], 20) if class_is_in == "the markers" else "second"
        raw = Planted(seed, 10).raw().set_annotations(mne.Annotations(np.arange(40), 0, labels))
        save(raw, study / f"{name if class_is_in == 'the names' else seed}_raw.fif")
    found = inspect(study)
    assert "paradigm=state" in found.overrides
    assert len(found.trials) == (8 if class_is_in == "the markers" else 4)


def test_a_person_with_hundreds_of_files_is_doubted(study, inspect):
    rng = np.random.default_rng(0)
    for number in range(200):
        np.save(study / f"sub1_{CLASSES[number % 2]}_{number}.npy", rng.normal(0, 10, (2, 4 * 64)))
    assert inspect(study, "dataset.sfreq=64").doubts == [
        "Subject 1 has 200 files. Check that they are all one person's."
    ]


def test_a_class_that_only_one_person_has_is_doubted(study, inspect):
    write(study / "S1.csv", Planted(1, 12).frame())
    write(study / "S2.csv", Planted(2, 12).frame().replace("left", "feet"))
    assert "Only one person has the class feet, left" in inspect(study).doubts[0]


def test_files_and_people_at_which_a_run_would_stop_are_left_out(study, inspect):
    for person, planted in enumerate([Planted(0, 8), Planted(1, 8), Planted(2, 8), Planted(3, 2)]):
        write(study / f"S{person}.csv", planted.frame(marked=person > 0))
    found = inspect(study)
    assert 'dataset.exclude=["S0.csv","S3.csv"]' in found.overrides
    assert "that give no trial: S0.csv" in found.doubts[0]
    assert "of subject 3, with too few trials" in found.doubts[1]


def test_an_edited_manifest_is_kept_and_can_be_inspected(study, inspect, monkeypatch):
    monkeypatch.chdir(study.parent)
    for person in 1, 2:
        write(study / f"x{person}.csv", Planted(person, 6).frame())
    manifest = inspect("study").manifest
    edited = manifest.read_text("utf-8").replace("x2.csv,2", "x2.csv,1")
    manifest.write_text(edited, "utf-8")
    assert inspect(study).manifest != manifest
    assert manifest.read_text("utf-8") == edited
    found = inspect(study, f"dataset.manifest={manifest}")
    assert trials_by_person(found) == {"1": 12}
    assert f"dataset.manifest={manifest}" in found.overrides


def test_a_run_repeats_a_grave_doubt_about_the_people_beside_its_verdict(study, cli):
    for seed, name in enumerate(["ann1", "ann2", "bob1", "bob2"]):
        save(Planted(seed, 10).raw(), study / f"{name}_raw.fif")
    printed = cli(
        "run",
        "dataset=files",
        f"dataset.path={study}",
        "dataset.pattern={subject}_raw.fif",
        "figures=minimal",
    )
    assert "ann1, ann2 count as different people, but may be one" in " ".join(printed.out.split())


# The answers to its questions, and the people, classes, trials and paradigm. The benchmark of proposals runs them.
REAL = {
    "adhd-children": (["dataset.sfreq=128"], 61, 2, 61, "state"),
    "avi-ssvep": ([], 2, 8, 53, "ssvep"),
    "bci2-iv-tapping": (["dataset.sfreq=100"], 1, 2, 416, "erp"),
    "bonn-epilepsy": (["dataset.sfreq=173.61"], 1, 5, 500, "state"),
    "dasps-anxiety": (
        ["dataset.sfreq=128", "dataset.marker_column=labels1", "dataset.bins={low:[1,4],high:[5,9]}"],
        6,
        2,
        72,
        "state",
    ),
    "eye-state": (["dataset.sfreq=128"], 1, 2, 14, "state"),
    "muse-n170": ([], 5, 2, 2586, "erp"),
    "pair-unicorn-raw": ([], 2, 2, 20, "state"),
}


@pytest.mark.parametrize("name", REAL)
def test_whole_studies_as_their_owners_left_them(real_data, inspect, name):
    answers, *expected, paradigm = REAL[name]
    found = inspect(real_data / "studies" / name, *answers, "n_jobs=2")  # Bonn has files enough for workers
    assert [found.trials["subject"].nunique(), found.trials["label"].nunique(), len(found.trials)] == expected
    assert f"paradigm={paradigm}" in found.overrides
