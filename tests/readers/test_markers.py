"""No marker vanishes unseen, takes the wrong label or counts twice."""

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.datasets.bids import Bids
from bcibench.readers.arrays.structs import joined
from bcibench.readers.contents import BadSpan, FileContent
from bcibench.readers.recordings import read_recordings, to_recordings
from bcibench.readers.settings import ReadSettings
from bcibench.readers.side_files import events_file_of
from tests.planted import CHANNELS, CLASSES, SFREQ, Planted, assert_trials, save, store_of

CODES = {1: "left", 2: "right"}
pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")


@pytest.fixture
def planted():
    return Planted()


def dropped(store):
    return {(row["marker"], row["fate"]): row["count"] for row in store.markers if row["fate"] != "used"}


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_fif_file_in_parts_is_one_recording(tmp_path, planted, naming):
    planted.raw().save(
        tmp_path / "a_eeg.fif", split_size=2**20 + 100_000, split_naming=naming, verbose="error"
    )
    assert len(list(tmp_path.iterdir())) > 2
    assert_trials(store_of(tmp_path), planted)


def test_a_file_that_is_only_named_like_a_part_is_a_recording(tmp_path, planted):
    for name in "a_raw.fif", "a_raw-1.fif":
        save(planted.raw(), tmp_path / name)
    assert store_of(tmp_path).table["run"].nunique() == 2


@pytest.mark.parametrize("events", [CLASSES, None])
def test_an_eeglab_epoch_has_the_class_of_its_event_at_latency_zero(tmp_path, planted, events):
    n_times, listed, epochs = 4 * SFREQ, [], []
    for i, label in enumerate(planted.labels):
        here = [[(label, 0.0)], [(label, 0.0), ("rt", 500.0)], [("left", -500.0), (label, 0.0)]][i % 3]
        numbers = np.arange(len(here)) + len(listed) + 1.0
        listed += [(name, i * n_times + SFREQ + 1 + ms * SFREQ / 1000, i + 1.0) for name, ms in here]
        epochs.append((numbers, *(np.array(column, dtype=object) for column in zip(*here, strict=True))))

    def records(rows, *names):
        return np.array(rows, [(name, object) for name in names])

    eeg = {"nbchan": 6.0, "trials": 20.0, "pnts": float(n_times), "srate": float(SFREQ), "xmin": -1.0}
    eeg |= {"xmax": 3 - 1 / SFREQ, "data": planted.epochs(-1, 3).transpose(1, 2, 0).astype("f4")}
    eeg |= {"chanlocs": records([(name,) for name in CHANNELS], "labels")}
    eeg |= {"event": records(listed, "type", "latency", "epoch")}
    eeg |= {"epoch": records(epochs, "event", "eventtype", "eventlatency")}
    scipy.io.savemat(tmp_path / "a.set", {"EEG": eeg}, appendmat=False)
    store = store_of(tmp_path, events=events)
    assert_trials(store, planted)
    assert dropped(store)["left", "lying within another event's epoch"] == 6


def test_the_instant_in_which_trigger_lines_switch_is_no_trial(tmp_path, planted):
    pulses = np.zeros(planted.signal.shape[1])
    for at, code in zip(planted.samples, planted.codes, strict=True):
        pulses[at : at + 10] = code
        pulses[at + 400 : at + 410] = [1, *[3] * 8, 2]  # a pulse of 3, whose two lines are a sample apart
    info = mne.create_info([*CHANNELS, "STI 014"], SFREQ, ["eeg"] * 6 + ["stim"])
    raw = mne.io.RawArray(np.vstack([planted.signal * 1e-6, pulses]), info, verbose="error")
    store = store_of(save(raw, tmp_path / "a_raw.fif"), events=CODES)
    assert_trials(store, planted)
    assert sorted(dropped(store).values()) == [20, 20, 20]


@pytest.mark.parametrize("is_noted", [False, True])
def test_of_a_trigger_channel_and_annotations_the_plainer_is_taken(tmp_path, planted, is_noted):
    pulses = np.zeros(planted.signal.shape[1])
    pulses[planted.samples] = planted.codes
    info = mne.create_info([*CHANNELS, "STI 014"], SFREQ, ["eeg"] * 6 + ["stim"])
    raw = mne.io.RawArray(np.vstack([planted.signal * 1e-6, pulses]), info, verbose="error")
    raw.set_annotations(mne.Annotations(1, 0, "cap on") if is_noted else planted.raw().annotations)
    store = store_of(save(raw, tmp_path / "a_raw.fif"))
    assert_trials(store, planted, labels=planted.codes.astype(str) if is_noted else None)


def test_a_side_file_is_found_in_any_letter_case(tmp_path, planted):
    save(planted.raw(annotated=False), tmp_path / "s1.edf")
    pd.DataFrame({"onset": planted.onsets, "label": planted.labels}).to_csv(tmp_path / "S1_Events.CSV")
    assert_trials(store_of(tmp_path), planted)


def test_a_table_of_labels_needs_a_row_for_each_stored_trial(tmp_path, planted):
    np.savez(tmp_path / "a.npz", X=planted.epochs(), fs=SFREQ)
    rows = [f"{i};{label}" for i, label in enumerate(planted.labels)]
    (tmp_path / "a_labels.csv").write_text("\n".join(["My study", "", "trial;label", *rows, ";", ";"]))
    assert_trials(store_of(tmp_path), planted)
    for lines in ["trial;label", *rows[1:]], ["label", *planted.labels[1:]]:
        (tmp_path / "a_labels.csv").write_text("\n".join(lines))
        with pytest.raises(BcibenchError, match=r"a_labels\.csv"):
            store_of(tmp_path)


def test_openvibe_cues_that_share_a_cell(tmp_path, planted):
    frame = planted.frame(marked=False).rename(columns={"time": "Time:128Hz"})
    frame[["Event Id", "Event Date", "Event Duration"]] = ""
    for at, code in zip(planted.samples, planted.codes, strict=True):
        cells = f"33282:{768 + code}", f"{at / SFREQ - 0.03125}:{at / SFREQ}", "0:0"
        frame.loc[at - 4, ["Event Id", "Event Date", "Event Duration"]] = cells
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert_trials(store_of(tmp_path, events={769: "left", 770: "right"}), planted)


@pytest.mark.parametrize(("column", "offset"), [("sample", 0), ("sample", 20), ("onset", 0), ("onset", 20)])
def test_events_beside_a_cropped_fif_file_may_count_from_either_start(tmp_path, planted, column, offset):
    save(planted.raw(annotated=False).crop(20), tmp_path / "a_raw.fif")
    positions = (planted.onsets[5:] - offset) * (SFREQ if column == "sample" else 1)
    pd.DataFrame({column: positions, "label": planted.labels[5:]}).to_csv(tmp_path / "a_events.csv")
    with pytest.warns(BcibenchWarning, match="first_samp=2560"):
        assert_trials(store_of(tmp_path), planted, slice(5, None))


@pytest.mark.parametrize("name", ["a-eve.fif", "a_raw-eve.txt", "a-annot.fif"])
def test_the_event_files_of_mne(tmp_path, planted, name):
    raw = planted.raw().set_meas_date(0).crop(20)
    if "annot" in name:
        raw.annotations.rename({"left": "1", "right": "2"}).save(tmp_path / name, verbose="error")
    else:
        mne.write_events(tmp_path / name, mne.events_from_annotations(raw, verbose="error")[0])
    save(raw.set_annotations(None), tmp_path / "a_raw.fif")
    assert_trials(store_of(tmp_path, events=CODES), planted, slice(5, None))


def test_events_in_a_second_mat_file(tmp_path, planted):
    scipy.io.savemat(tmp_path / "s1_eeg.mat", {"data": planted.signal, "fs": SFREQ})
    scipy.io.savemat(tmp_path / "s1_events.mat", {"pos": planted.samples + 1, "y": planted.codes})
    assert_trials(store_of(tmp_path, events=CODES), planted)


def write_bids(root, planted, rows):
    save(planted.raw(annotated=False), root / "sub-01" / "eeg" / "sub-01_task-mi_eeg.vhdr")
    lines = ["onset\tduration\ttrial_type\tvalue", *("\t".join(map(str, row)) for row in rows)]
    (root / "sub-01" / "eeg" / "sub-01_task-mi_events.tsv").write_text("\n".join(lines) + "\n")
    return root


def test_bids_falls_back_on_value(tmp_path, planted):
    rows = [(at, 0, "n/a", code) for at, code in zip(planted.onsets, planted.codes, strict=True)]
    store = store_of(write_bids(tmp_path, planted, rows), dataset=Bids)
    assert_trials(store, planted, labels=planted.codes.astype(str))


@pytest.mark.parametrize("first", [(0, "n/a", "n/a", "n/a"), (0, "n/a", "STATUS", "start"), ("n/a",) * 4])
def test_the_first_event_of_a_bids_table_is_never_its_header(tmp_path, planted, first):
    rows = [first, *((at, 0, "n/a", code) for at, code in zip(planted.onsets, planted.codes, strict=True))]
    assert_trials(store_of(write_bids(tmp_path, planted, rows), dataset=Bids, events=CODES), planted)


def test_boundaries_in_a_bids_table_are_splices(tmp_path, planted):
    rows = [(at, 0, label, 1) for at, label in zip(planted.onsets, planted.labels, strict=True)]
    rows += [(3, 0, "BAD boundary", 7), (3, 0, "EDGE boundary", 8)]
    store = store_of(write_bids(tmp_path, planted, rows), dataset=Bids)
    assert_trials(store, planted, slice(1, None))
    assert dropped(store) == {(planted.labels[0], "crossing a gap or pause"): 1}


@pytest.mark.parametrize("events", [CLASSES, None])
def test_the_comments_that_mne_exports_to_brainvision_are_labels(tmp_path, planted, events):
    file = save(planted.raw(), tmp_path / "a.vhdr")
    assert "Comment,left" in file.with_suffix(".vmrk").read_text("utf-8")
    assert_trials(store_of(tmp_path, events=events), planted)


def test_markers_that_all_lie_outside_the_signal_are_named_as_the_cause(tmp_path, planted):
    marks = save(planted.raw(), tmp_path / "a.vhdr").with_suffix(".vmrk")
    marks.write_text(
        marks.read_text("utf-8").replace("left,", "left,90").replace("right,", "right,90"), "utf-8"
    )
    with pytest.raises(BcibenchError, match=r"markers of a\.vhdr lie outside its 83\.0 s"):
        store_of(tmp_path)


@pytest.mark.parametrize("words", [("左手", "右手"), ("左", "右"), ("休息", "想象左手")])
def test_gbk_markers_are_read_as_chinese(tmp_path, planted, words):
    planted.frame().replace(dict(zip(CLASSES, words, strict=True))).to_csv(tmp_path / "a.csv", encoding="gbk")
    assert_trials(store_of(tmp_path), planted, labels=[words[code - 1] for code in planted.codes])


def test_a_doubtful_encoding_offers_the_choice_and_yields_to_the_typed_markers(tmp_path, planted):
    planted.frame().replace({"left": "왼손", "right": "오른손"}).to_csv(tmp_path / "a.csv", encoding="cp949")
    with pytest.warns(BcibenchWarning, match=r"dataset\.encoding .*gbk gives .*cp949 gives (왼손|오른손)"):
        store_of(tmp_path)
    assert_trials(store_of(tmp_path, events={"왼손": "left", "오른손": "right"}), planted)


def test_emotiv_keeps_its_markers_in_a_second_file(tmp_path, planted):
    frame = planted.frame(marked=False).rename(columns={name: f"EEG.{name}" for name in CHANNELS})
    frame = frame.assign(time=frame["time"] + 1.7e9, MarkerIndex=pd.Series(range(1, 21), planted.samples))
    frame.rename(columns={"time": "Timestamp"}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(BcibenchError, match=r"'MarkerIndex' only numbers the markers.*_intervalMarker\.csv"):
        store_of(tmp_path)
    table = {"latency": planted.onsets, "duration": 0, "type": "keystroke", "marker_value": planted.codes}
    table |= {"key": -1, "timestamp": planted.onsets + 1.7e9, "marker_id": range(1, 21)}
    pd.DataFrame(table).to_csv(tmp_path / "a_intervalMarker.csv", index=False)
    assert_trials(store_of(tmp_path), planted, labels=planted.codes.astype(str))


def test_a_log_beside_a_recording_does_not_displace_its_own_markers(tmp_path, planted):
    save(planted.raw(), tmp_path / "a_raw.fif")
    for text in "onset,label\n1,left\n9,right\n", "when,what\nnoon,coffee\n":
        (tmp_path / "a_raw_markers.csv").write_text(text)
        assert_trials(store_of(tmp_path, events=CLASSES), planted)


def test_a_run_accounts_for_every_marker(tmp_path, planted, cli):
    raw = planted.raw()
    raw.annotations.append([1, 5, 82, 7], [0, 0, 0, 1], ["beep", "leftt", "left", "BAD_cough"])
    study = (
        "dataset=files",
        f"dataset.path={save(raw, tmp_path / 'a_raw.fif')}",
        "dataset.events=[left,right]",
    )
    printed = cli("run", *study, "figures=minimal")
    assert "Of 23 markers, 19 gave trials." in printed.err
    assert "'leftt' (like 'left')" in printed.err
    table = pd.read_csv(cli.results()[0].path / "markers.csv")
    assert table.groupby("fate")["count"].sum().to_dict() == {
        "used": 19,
        "that dataset.events does not name": 2,
        "running past the start or end of the recording": 1,
        "touching missing values or a span marked as bad": 1,
    }


def test_the_real_gdf_file_holds_the_cues_of_its_fif_copy(real_data):
    (original,) = (real_data / "ssvep-exo-gdf").rglob("*.gdf")
    copy = real_data / "ssvep-exo" / "subject03" / f"{original.stem}_raw.fif"
    ours = store_of(original, events={33024 + i: i + 1 for i in range(4)}).table
    theirs = store_of(copy).table
    assert list(ours["label"]) == list(theirs["label"])
    np.testing.assert_allclose(theirs["onset"] - ours["onset"], 0.5, atol=0.02)


def test_a_wildcard_does_not_take_the_labels_for_eeg(tmp_path, planted):
    frame = pd.DataFrame(planted.signal.T, columns=[f"Ch{n}" for n in range(1, 7)]).assign(Ch7=0)
    frame.loc[planted.samples, "Ch7"] = planted.codes
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert_trials(store_of(tmp_path, sfreq=SFREQ, channels="Ch*", marker_column="Ch7", events=CODES), planted)


def test_the_marker_column_is_found_to_the_letter_first(tmp_path, planted):
    np.savez(tmp_path / "a.npz", X=planted.epochs(), Y=planted.labels[::-1], y=planted.labels, fs=SFREQ)
    assert_trials(store_of(tmp_path, marker_column="y"), planted)


def test_a_stored_trial_labelled_not_available_has_no_class(tmp_path, planted):
    np.savez(tmp_path / "a.npz", X=planted.epochs(), y=["n/a", *planted.labels[1:]], fs=SFREQ)
    assert_trials(store_of(tmp_path), planted, kept=slice(1, None))


def test_the_events_of_a_folder_are_not_given_to_two_recordings(tmp_path):
    for name in "a.edf", "b.EDF", "events.csv":
        (tmp_path / name).touch()
    assert events_file_of(tmp_path / "a.edf") is None


@pytest.mark.parametrize("unit", ["MS", "msec"])
def test_durations_are_read_in_their_own_unit(tmp_path, planted, unit):
    file = save(planted.raw(annotated=False), tmp_path / "a_raw.fif")
    events = pd.DataFrame({"onset": planted.onsets, f"duration ({unit})": 3000, "label": planted.labels})
    events.to_csv(tmp_path / "a_events.csv", index=False)
    assert {event.duration for event in read_recordings(file, ReadSettings())[0].events} == {3}


def test_joined_runs_keep_the_bad_spans_of_each():
    run = FileContent("a.mat", {"C3": np.zeros(100)}, ["C3"], 100.0, bad_spans=[BadSpan(5, 10)])
    assert joined([run, run]).bad_spans == [BadSpan(5, 10), BadSpan(105, 110)]


def test_renamed_sockets_are_not_said_to_lie_on_the_biosemi_cap():
    rows = {f"A{n}": np.zeros(100) for n in range(1, 33)}
    settings = ReadSettings(biosemi_cap=True, channel_names={"A1": "Cz"})
    (recording,) = to_recordings([FileContent("a.bdf", rows, list(rows), 100.0)], settings)
    assert "BioSemi" not in recording.notes[0]
