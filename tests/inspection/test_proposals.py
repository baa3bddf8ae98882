"""The command that `inspect` proposes is right and scores well, on studies laid out as other labs do."""

import shlex

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

from bcibench.core.errors import BcibenchError
from tests.planted import CHANNELS, CLASSES, SFREQ, Planted, assert_trials, save, store_of

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")
NAMES = np.array(CHANNELS, dtype=object)


def proposed(cli, path):
    """The words of the one command, and all that was printed."""
    printed = cli("inspect", path)
    assert printed.code == 0, printed.err
    lines = [line for line in printed.out.splitlines() if line.startswith("  bcibench ")]
    return shlex.split(lines[0])[2:], printed.out


def cells(*items):
    array = np.empty(len(items), dtype=object)
    for i, item in enumerate(items):
        array[i] = item
    return array


def bnci(folder, name, planted):
    """A cell array of runs, the first without trials."""
    half = 41 * SFREQ
    pieces = [(planted.signal[:, :500], [], [])]
    pieces += [(planted.signal[:, :half], planted.samples[:10] + 1, planted.codes[:10])]
    pieces += [(planted.signal[:, half:], planted.samples[10:] + 1 - half, planted.codes[10:])]
    runs = [{"X": x.T, "trial": at, "y": y, "fs": SFREQ, "classes": cells(*CLASSES)} for x, at, y in pieces]
    scipy.io.savemat(folder / f"{name}T.mat", {"data": cells(*runs)})


def fieldtrip(folder, name, planted):
    trials = [trial[:, : 500 - i] for i, trial in enumerate(planted.epochs(-0.5, 3.5))]
    data = {"trial": cells(*trials), "time": cells(*(np.arange(t.shape[1]) / SFREQ - 0.5 for t in trials))}
    data |= {"label": NAMES, "fsample": SFREQ, "trialinfo": planted.codes, "cfg": {"channel": NAMES[::-1]}}
    scipy.io.savemat(folder / f"{name}.mat", {"data": data})


def eeglab_struct(folder, name, planted):
    rows = [("boundary", 0.5), *zip(planted.labels, planted.samples + 1.0, strict=True)]
    events = np.array(rows, [("type", object), ("latency", object)])
    eeg = {"data": planted.signal, "srate": SFREQ, "event": events, "urevent": events[::2]}
    eeg |= {"chanlocs": np.array([(c,) for c in CHANNELS], [("labels", object)])}
    scipy.io.savemat(folder / f"{name}.mat", {"EEG": eeg})


def struct_per_trial(folder, name, planted):
    rows = [(trial, label, SFREQ) for trial, label in zip(planted.epochs(), planted.labels, strict=True)]
    trials = np.array(rows, [("eeg", object), ("label", object), ("Fs", object)])
    scipy.io.savemat(folder / f"{name}.mat", {"subject": trials})


def trials_with_a_list_of_labels(folder, name, planted):
    np.savez(folder / f"{name}_X.npz", X=planted.epochs(), sampFreq=SFREQ)
    (folder / f"{name}_y.txt").write_text("\n".join(planted.labels))


def epochs_with_metadata(folder, name, planted):
    about = pd.DataFrame({"condition": planted.labels, "rt": np.arange(20.0), "block": np.arange(20) // 10})
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    epochs = mne.EpochsArray(planted.epochs() * 1e-6, info, metadata=about, verbose="error")
    epochs.save(folder / f"{name}-epo.fif", verbose="error")


def a_folder_per_person(folder, name, planted):
    save(planted.raw(annotated=False), folder / name / "recording.edf")
    events = pd.DataFrame({"onset": planted.onsets, "label": planted.labels})
    events.to_csv(folder / name / "events.csv", index=False)


def a_flag_per_class_and_sample(folder, name, planted):
    planted.frame(marked=False).to_csv(folder / f"{name}_data.csv", index=False)
    marker = planted.frame()["marker"].ffill(limit=SFREQ)
    pd.get_dummies(marker, dtype=int).to_csv(folder / f"{name}_events.csv", index_label="id")


def tables_among_logs(folder, name, planted):
    planted.frame().to_csv(folder / f"{name}_eeg.csv", index=False)
    log = pd.DataFrame({"trial": range(20), "rt": np.random.default_rng(0).random(20), "correct": 1})
    log.to_csv(folder / f"{name}_behaviour.csv", index=False)


def markers_that_pace_the_trials(folder, name, planted):
    raw = planted.raw()
    raw.annotations.append([0.1, *(planted.onsets - 1)], 0, ["Recording starts", *["S 10"] * 20])
    save(raw, folder / f"{name}.set")


def a_file_per_trial(folder, name, planted):
    for i, (trial, label) in enumerate(zip(planted.epochs(), planted.labels, strict=True)):
        (folder / name / label).mkdir(parents=True, exist_ok=True)
        frame = pd.DataFrame(trial.T, pd.Index(np.arange(3 * SFREQ) / SFREQ, name="time"), CHANNELS)
        frame.to_csv(folder / name / label / f"trial{i:02d}.csv")


def renamed_brainvision_files(folder, name, planted):
    save(planted.raw(), folder / "old.vhdr")
    for file in list(folder.glob("old.*")):
        file.rename(file.with_stem(name))


def events_exported_from_eeglab(folder, name, planted):
    save(planted.raw(annotated=False), folder / f"{name}.edf")
    events = pd.DataFrame({"latency": planted.samples + 1, "type": planted.labels})
    events.to_csv(folder / f"{name}_events.txt", sep="\t", index=False)


def numbers_without_a_header(folder, name, planted):
    frame = planted.frame()
    frame["marker"] = frame["marker"].map({"left": 1, "right": 2}).fillna(0)
    frame.to_csv(folder / f"{name}.txt", sep=" ", index=False, header=False)


def markers_with_the_number_of_the_trial(folder, name, planted):
    names = [f"{label}_{i}" for i, label in enumerate(planted.labels)]
    save(planted.raw().set_annotations(mne.Annotations(planted.onsets, 0, names)), folder / f"{name}.edf")


LAYOUTS = [
    bnci,
    fieldtrip,
    eeglab_struct,
    struct_per_trial,
    trials_with_a_list_of_labels,
    epochs_with_metadata,
    a_folder_per_person,
    a_flag_per_class_and_sample,
    renamed_brainvision_files,
    events_exported_from_eeglab,
    numbers_without_a_header,
    markers_with_the_number_of_the_trial,
    tables_among_logs,
    markers_that_pace_the_trials,
    a_file_per_trial,
]


@pytest.mark.parametrize("write", LAYOUTS, ids=lambda write: write.__name__)
def test_the_proposed_command_finds_the_planted_classes(tmp_path, cli, write):
    (folder := tmp_path / "study").mkdir()
    for seed, name in enumerate(["S01", "S02"]):
        write(folder, name, Planted(seed))
    words, printed = proposed(cli, folder)
    assert "2 subject(s) and 40 trials" in printed
    if write in LAYOUTS[11:]:  # the next test has the trials of the others
        result = cli.run(*words)
        assert (result.summary["n_trials"], result.metrics["accuracy"]) == (40, 1)


@pytest.mark.parametrize("write", LAYOUTS[:11], ids=lambda write: write.__name__)
def test_the_trials_of_each_layout_are_the_planted_ones(tmp_path, write):
    write(tmp_path, "S01", planted := Planted())
    codes = {1: "left", 2: "right"} if write in (bnci, fieldtrip, numbers_without_a_header) else None
    assert_trials(store_of(tmp_path, events=codes), planted)


def test_classes_in_the_file_names_win_over_markers_that_only_start_things(tmp_path, cli):
    for seed, (person, code) in enumerate([(1, 1), (1, 2), (2, 1), (2, 2)]):
        raw = Planted(seed, 6, only=code).raw()
        raw.annotations.rename({CLASSES[code - 1]: "Go"}).append(0.5, 0, "start")
        save(raw, tmp_path / "study" / f"P{person}_{CLASSES[code - 1]}_raw.fif")
    words, printed = proposed(cli, tmp_path / "study")
    assert {"dataset.pattern=P{subject}_{label}_raw.fif", "dataset.cues=[Go]"} <= set(words)
    assert "24 trials: left (12), right (12)" in printed
    assert cli.run(*words).metrics["accuracy"] == 1


def test_markers_that_lie_far_apart_start_blocks(tmp_path, cli):
    raw = Planted(n_trials=40).raw(annotated=False)
    marks = mne.Annotations(
        [0.5, 1, 41, 42, 82, 122], 0, ["start", "open", "beep", "closed", "open", "closed"]
    )
    words, printed = proposed(cli, save(raw.set_annotations(marks), tmp_path / "a_raw.fif"))
    assert {"dataset.blocks=true", "paradigm=state"} <= set(words)
    assert "4 trials: closed (2), open (2)" in printed


def test_groups_come_from_a_table_of_participants(tmp_path, cli):
    for person in range(1, 5):
        save(
            Planted(person, 4, only=1 + person % 2).raw(annotated=False),
            tmp_path / "study" / f"P{person}.edf",
        )
    pd.DataFrame({"ID": [1, 2, 3, 4], "Diagnosis": ["PD", "HC"] * 2}).to_excel(
        tmp_path / "study" / "Subjects.xlsx"
    )
    words, printed = proposed(cli, tmp_path / "study")
    assert "4 subject(s) and 4 trials: hc (2), pd (2)" in printed
    assert cli.run(*words).metrics["accuracy"] == 1


@pytest.mark.parametrize("has_cues", [False, True])
def test_a_bids_folder_with_several_tasks(tmp_path, cli, has_cues):
    for seed, (person, task) in enumerate([(1, "left"), (1, "right"), (2, "left"), (2, "right")]):
        is_cued = has_cues and task == "right"
        raw = Planted(seed, 10, only=None if is_cued else CLASSES.index(task) + 1).raw(annotated=is_cued)
        save(raw, tmp_path / "bids" / f"sub-{person}" / "eeg" / f"sub-{person}_task-{task}_eeg.edf")
    (tmp_path / "bids" / "dataset_description.json").write_text("{}")
    words, _ = proposed(cli, tmp_path / "bids")
    result = cli.run(*words)
    assert ("dataset.task=right" in words, result.summary["n_trials"]) == (has_cues, 20 if has_cues else 4)
    assert result.metrics["accuracy"] == 1


def test_the_numbers_of_files_that_each_hold_a_trial_are_not_people(tmp_path, cli):
    for name in "left_1", "left_2", "right_1", "right_2":
        Planted(n_trials=1).frame(marked=False).to_csv(tmp_path / f"{name}.csv", index=False)
    assert "dataset.pattern={label}_{run}.csv" in proposed(cli, tmp_path)[0]


def test_frequencies_in_the_file_names_are_the_classes_of_a_flicker_study(tmp_path, cli):
    for name in "S1_10Hz_1", "S1_10Hz_2", "S1_12Hz_1", "S1_12Hz_2":
        Planted(n_trials=1).frame(marked=False).to_csv(tmp_path / f"{name}.csv", index=False)
    assert {"paradigm=ssvep", "dataset.events={10:10,12:12}"} <= set(proposed(cli, tmp_path)[0])


@pytest.mark.parametrize("name", ["${x}", "a,b", "yes", "左 手", "it's", "1.50"])
def test_any_class_name_survives_the_proposal(tmp_path, cli, name):
    Planted().frame().replace("left", name).to_csv(tmp_path / "a.csv", index=False)
    assert set(cli.run(*proposed(cli, tmp_path / "a.csv")[0]).summary["classes"]) == {name, "right"}


def test_results_inside_the_study_s_folder_are_not_taken_for_recordings(tmp_path, cli):
    Planted().frame().to_csv(tmp_path / "a.csv", index=False)
    study = "dataset=files", f"dataset.path={tmp_path}"
    assert [cli.run(*study, f"seed={seed}").summary["n_trials"] for seed in range(2)] == [20, 20]


def test_an_array_of_targets_and_blocks_is_not_taken_for_many_heads(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"data": np.ones((8, 250, 4, 6)), "fs": 250})
    with pytest.raises(BcibenchError, match=r"shape \(8, 250, 4, 6\).*trials by channels by samples"):
        store_of(tmp_path)


def test_no_rate_is_guessed_from_noise_or_from_a_flicker(tmp_path, cli):
    planted = Planted()
    for signal in planted.epochs(), planted.epochs()[:, 2:]:
        np.savez(tmp_path / "a.npz", X=signal, y=planted.codes)
        assert "dataset.sfreq=???" in proposed(cli, tmp_path / "a.npz")[0]


# What the proposal must say, what it yields, and the balanced accuracy that it must reach.
# The benchmark of proposals runs the slow and the weak studies too.
REAL = {
    "bciciv-2b": (["dataset.sfreq=250", "dataset.pattern=B{subject:2}{session:2}*.mat"], 5, 3000, None),
    "eegmat": (["paradigm=state", "evaluation=inter_subject"], 6, 12, None),
    "eegmmidb/S007": (["dataset.events={T1:T1,T2:T2}"], 1, 45, 0.9),
    "muse-lsl-p300": (["paradigm=erp", "dataset.events={1:nontarget,2:target}"], 1, 395, None),
    "p300-gtec": (["paradigm=erp", "dataset.events={1:target,-1:nontarget}"], 3, 3600, 0.85),
    "p300-pair": (["paradigm=erp", "dataset.trial_shape=[2,8,50]"], 1, 558, 0.7),
    "ssvep-exo": (
        ["paradigm=ssvep", "dataset.unit=mV", "dataset.events={1:rest,2:13,3:21,4:17}"],
        5,
        320,
        0.7,
    ),
    "ssvep-exo-gdf": (
        ["paradigm=ssvep", "dataset.events={33024:rest,33025:13,33026:21,33027:17}"],
        1,
        32,
        0.6,
    ),
    "tables": (["dataset.events={left:left,right:right}"], 1, 45, 0.8),
}


@pytest.mark.parametrize("name", REAL)
def test_the_proposal_for_a_real_study(real_data, cli, name):
    expected, n_subjects, n_trials, least = REAL[name]
    words, printed = proposed(cli, real_data / name)
    assert set(expected) <= set(words)
    assert f"{n_subjects} subject(s) and {n_trials} trials" in printed
    if least:
        result = cli.run(*words)
        assert (result.summary["n_subjects"], result.summary["n_trials"]) == (n_subjects, n_trials)
        assert result.metrics["balanced_accuracy"] > least
        assert not any("same signal" in doubt for doubt in result.summary["doubts"])
    # One of these studies holds a copy. Another holds hum that repeats itself, which is none.
    assert ("repeat another's signal" in printed) == (name == "ssvep-exo")


def test_a_study_whose_channels_are_left_open_still_gets_a_proposal(tmp_path, cli):
    raw = Planted().raw().set_channel_types(dict.fromkeys(CHANNELS, "misc"), on_unit_change="ignore")
    assert "dataset.channels=???" in proposed(cli, save(raw, tmp_path / "a_raw.fif"))[0]
