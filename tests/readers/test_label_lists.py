"""Labels that come apart from their recording: lists without onsets, and events on other clocks and rates."""

import struct

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

import bcibench
from bcibench.core.errors import BcibenchError
from bcibench.datasets.bids import Bids
from tests.planted import CHANNELS, SFREQ, Planted, assert_trials, save, store_of

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")


@pytest.fixture
def planted():
    return Planted()


def write_gdf(path, signal, events):
    """GDF 1.25 in single precision, with a record per second. Events are (seconds, code, seconds of duration)."""
    n_channels, n_records = len(signal), signal.shape[1] // SFREQ
    fixed = (
        b"GDF 1.25".ljust(168)
        + b"2024010112000000"
        + struct.pack("<q", 256 * (n_channels + 1)).ljust(52, b"\0")
    )
    fixed += struct.pack("<qIII", n_records, 1, 1, n_channels)
    described = (
        b"".join(name.encode().ljust(16) for name in CHANNELS)
        + b" " * 80 * n_channels
        + b"uV      " * n_channels
    )
    described += (
        np.repeat([-1000.0, 1000.0], n_channels).tobytes()
        + np.repeat([-1000, 1000], n_channels).astype("<i8").tobytes()
    )
    described += (
        b" " * 80 * n_channels
        + np.repeat([SFREQ, 16], n_channels).astype("<i4").tobytes()
        + bytes(32 * n_channels)
    )
    records = signal.astype("<f4").reshape(n_channels, n_records, SFREQ).swapaxes(0, 1).tobytes()
    onsets, codes, durations = np.array(sorted(events)).T
    table = b"\3" + SFREQ.to_bytes(3, "little") + struct.pack("<I", len(codes))
    for values, kind in (
        (onsets * SFREQ + 1, "<u4"),
        (codes, "<u2"),
        (0 * codes, "<u2"),
        (durations * SFREQ, "<u4"),
    ):
        table += values.astype(kind).tobytes()
    path.write_bytes(fixed + described + records + table)


def write_competition_file(path, planted, has_classes, rejected=()):
    events = [(0, 32766, 0), *((onset - 0.5, 768, 3.75) for onset in planted.onsets)]
    events += [(planted.onsets[trial] - 0.5, 1023, 3.75) for trial in rejected]
    codes = 768 + planted.codes if has_classes else np.full(len(planted.codes), 783)
    write_gdf(
        path,
        planted.signal,
        events + [(onset, code, 1.25) for onset, code in zip(planted.onsets, codes, strict=True)],
    )


@pytest.mark.parametrize("where", ["true_labels", "."])
def test_true_labels_are_laid_on_the_cues_of_gdf_files(tmp_path, where):
    (folder := tmp_path / "2a" / where).mkdir(parents=True)
    sessions = {"T": Planted(0), "E": Planted(1)}
    for part, planted in sessions.items():
        write_competition_file(tmp_path / "2a" / f"A01{part}.gdf", planted, part == "T", rejected=[3])
        if part == "E" or where != ".":
            scipy.io.savemat(folder / f"A01{part}.mat", {"classlabel": planted.codes[:, None]})
    found = bcibench.inspect(tmp_path / "2a", output_dir=tmp_path)
    assert found.recordings[["session", "trials"]].to_numpy().tolist() == [["T", 19], ["E", 19]]
    assert not any("cannot be read" in doubt for doubt in found.doubts)
    assert list(found.trials["label"]) == [
        label for own in sessions.values() for label in np.delete(own.labels, 3)
    ]
    store = store_of(tmp_path / "2a", pattern="*E.gdf", cues=[783], events={1: "left", 2: "right"})
    assert_trials(store, sessions["E"], np.arange(20) != 3)


def write_steps_and_log(folder, planted, name="s1_labels.csv", **columns):
    """Every trial has the same three markers, and the log says which class it was."""
    onsets = np.concatenate([planted.onsets - 0.5, planted.onsets, planted.onsets + 3])
    save(
        planted.raw().set_annotations(mne.Annotations(onsets, 0, np.repeat(["1", "2", "3"], 20))),
        folder / "s1_raw.fif",
    )
    pd.DataFrame({"trial": range(20), "label": planted.labels} | columns).to_csv(folder / name, index=False)


@pytest.mark.parametrize(
    ("name", "columns"),
    [("s1_labels.csv", {}), ("s1_events.csv", {}), ("s1_log.csv", {"time": np.arange(20) + 9e4})],
)
def test_the_rows_of_a_log_are_laid_on_one_marker(tmp_path, planted, name, columns):
    write_steps_and_log(tmp_path / "study", planted, name, **columns)
    assert_trials(store_of(tmp_path / "study", cues=[2]), planted)
    words = bcibench.inspect(tmp_path / "study", output_dir=tmp_path).overrides
    assert {"dataset.cues=[2]", "dataset.events={left:left,right:right}"} <= set(words)


def test_a_log_with_another_count_is_refused_with_both_counts(tmp_path, planted):
    write_steps_and_log(tmp_path / "study", planted)
    with pytest.raises(BcibenchError, match=r"s1_labels\.csv lists 20 labels without onsets.*dataset\.cues"):
        store_of(tmp_path / "study", marker_column="label")
    pd.DataFrame({"label": planted.labels[1:]}).to_csv(tmp_path / "study" / "s1_labels.csv", index=False)
    with pytest.raises(BcibenchError, match=r"lists 19 labels, but s1_raw\.fif has 20 of the markers"):
        store_of(tmp_path / "study", cues=[2])
    assert list(bcibench.inspect(tmp_path / "study", output_dir=tmp_path).questions) == ["dataset.cues"]


def test_labels_are_found_beside_epochs(tmp_path, planted):
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    mne.EpochsArray(planted.epochs() * 1e-6, info, verbose="error").save(
        tmp_path / "s1-epo.fif", verbose="error"
    )
    pd.DataFrame({"label": planted.labels}).to_csv(tmp_path / "s1_labels.csv", index=False)
    assert_trials(store_of(tmp_path), planted)


def test_flashes_are_trials_where_labels_run_along_pieces_of_signal(tmp_path, planted):
    pieces = planted.signal[:, : 80 * SFREQ].reshape(6, 5, -1).transpose(1, 2, 0)
    flashing, kind = np.zeros((2, 80 * SFREQ))
    for start, code in zip(planted.samples, planted.codes, strict=True):
        flashing[start : start + 12], kind[start : start + 12] = 1, code - 1
    scipy.io.savemat(
        tmp_path / "a.mat",
        {"Signal": pieces, "Flashing": flashing.reshape(5, -1), "StimulusType": kind.reshape(5, -1)},
    )
    trials = store_of(tmp_path, {"epoch": (0, 1)}, sfreq=SFREQ).trials("1")
    assert list(trials.table["label"].astype(int)) == list(planted.codes - 1)
    np.testing.assert_allclose(trials.data[:, 0], planted.epochs(0, 1), atol=1e-4)


@pytest.mark.parametrize("style", ["by MNE", "by MNE, undated", "time of day", "since 1970"])
def test_onsets_may_be_dates_or_times_of_day(tmp_path, planted, style):
    start = 1_700_006_390  # ten seconds before midnight
    raw = planted.raw(annotated=False).set_meas_date(None if "undated" in style else start)
    save(raw, tmp_path / "s1_raw.fif")
    if "MNE" in style:
        raw.set_annotations(mne.Annotations(planted.onsets, 3, planted.labels)).annotations.save(
            tmp_path / "s1_events.csv"
        )
    else:
        moments = start + planted.onsets
        onsets = (
            moments if style == "since 1970" else pd.to_datetime(moments, unit="s").strftime("%H:%M:%S.000")
        )
        pd.DataFrame({"onset": onsets, "label": planted.labels}).to_csv(
            tmp_path / "s1_events.csv", index=False
        )
    assert_trials(store_of(tmp_path), planted)


@pytest.mark.parametrize(
    ("signal", "stages"), [("s1-PSG", "s1-Hypnogram"), ("SC4001E0-PSG", "SC4001EC-Hypnogram"), ("a", "b")]
)
def test_an_edf_file_of_annotations_gives_the_events(tmp_path, planted, signal, stages):
    import edfio

    save(planted.raw(annotated=False), tmp_path / f"{signal}.edf")
    notes = [
        edfio.EdfAnnotation(onset, 3, label)
        for onset, label in zip(planted.onsets.tolist(), planted.labels, strict=True)
    ]
    edfio.Edf([], annotations=notes).write(tmp_path / f"{stages}.edf")
    if signal == "a":
        with pytest.raises(
            BcibenchError, match=r"b\.edf holds only annotations.*`events` of dataset\.manifest"
        ):
            store_of(tmp_path / "b.edf")
    else:
        assert_trials(store_of(tmp_path), planted)


@pytest.mark.parametrize("name", ["a.md.pm.bp.csv", "a.edf"])
def test_emotivs_markers_are_found(tmp_path, planted, name):
    if name == "a.edf":
        save(planted.raw(annotated=False), tmp_path / name)
    else:
        frame = planted.frame(marked=False).rename(columns={"time": "Timestamp"})
        frame.assign(Timestamp=frame["Timestamp"] + 1.6e9).to_csv(tmp_path / name, index=False)
    markers = {
        "latency": planted.onsets,
        "duration": 0,
        "type": planted.labels,
        "marker_value": planted.codes,
        "key": -1,
    }
    markers |= {"timestamp": planted.onsets + 1.6e9, "marker_id": range(20)}
    pd.DataFrame(markers).to_csv(tmp_path / "a_intervalMarker.csv", index=False)
    assert_trials(store_of(tmp_path), planted)


def test_events_that_were_counted_before_resampling_stop_the_run(tmp_path, planted):
    save(planted.raw(annotated=False), tmp_path / "s1_raw.fif")
    mne.write_events(tmp_path / "s1-eve.fif", np.c_[2 * planted.samples, 0 * planted.codes, planted.codes])
    with pytest.raises(
        BcibenchError, match=r"10 of the 20 events of s1-eve\.fif lie beyond.*at another rate"
    ):
        store_of(tmp_path)


def test_events_on_another_clock_are_refused_with_both_clocks(tmp_path, planted):
    frame = planted.frame(marked=False)
    frame.assign(time=frame["time"] + 5000).to_csv(tmp_path / "a.csv", index=False)
    pd.DataFrame({"timestamp": planted.onsets + 1_700_000_000, "label": planted.labels}).to_csv(
        tmp_path / "a_events.csv", index=False
    )
    with pytest.raises(
        BcibenchError, match="runs from 1700000002 to 1700000078, and the signal is stamped from 5000 to"
    ):
        store_of(tmp_path)


def write_bids(root, planted, session, names=CHANNELS):
    stem = root / "sub-1" / f"ses-{session}" / "eeg" / f"sub-1_ses-{session}_task-x"
    save(
        planted.raw().rename_channels(dict(zip(CHANNELS, names, strict=True))),
        stem.with_name(f"{stem.name}_eeg.edf"),
    )
    pd.DataFrame({"name": names, "type": "EEG"}).to_csv(f"{stem}_channels.tsv", sep="\t", index=False)


@pytest.mark.parametrize(
    ("times", "expected"),
    [({}, ["pre", "post"]), ({"pre": "2021-05-02", "post": "2021-05-01"}, ["post", "pre"])],
)
def test_bids_sessions_are_in_the_order_of_time(tmp_path, times, expected):
    for session in "pre", "post":
        write_bids(tmp_path, Planted(n_trials=2), session)
    for session, day in times.items():
        scans = {"filename": [f"eeg/sub-1_ses-{session}_task-x_eeg.edf"], "acq_time": [f"{day}T10:00:00"]}
        pd.DataFrame(scans).to_csv(
            tmp_path / "sub-1" / f"ses-{session}" / "x_scans.tsv", sep="\t", index=False
        )
    assert [run.session for run in Bids(path=str(tmp_path), recorded_order=True).runs()] == expected


def test_bids_channels_that_are_typed_eeg_are_kept_whatever_their_names(tmp_path, planted):
    write_bids(tmp_path, planted, "1", ["1", "2", "Cz", "4", "5", "6"])
    assert_trials(store_of(tmp_path, dataset=Bids), planted)
