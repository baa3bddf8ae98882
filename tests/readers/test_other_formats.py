"""Whatever MNE or pandas reads, a file's own signs of damage, and bugs that must not pass for damage."""

import ast
import io
import pickle
import sys

import h5py
import mne
import numpy as np
import pandas as pd
import pytest

from bcibench.core.errors import BcibenchError
from bcibench.readers.recordings import read_recordings
from bcibench.readers.settings import ReadSettings
from tests.planted import CHANNELS, SFREQ, Planted, assert_trials, save, store_of
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")


@pytest.fixture
def planted():
    return Planted(n_trials=10)


def write_hdf5(path, planted):
    with h5py.File(path, "w") as file:
        file["eeg/signal"], file["eeg/labels"] = planted.epochs(), planted.labels
        file["eeg"].attrs["sfreq"], file["eeg"].attrs["channels"] = SFREQ, CHANNELS


WRITERS = {
    "a.parquet": lambda path, planted: planted.frame().set_index("time").to_parquet(path),
    "a.feather": lambda path, planted: (
        planted.frame().assign(time=lambda f: pd.to_datetime(f["time"], unit="s")).to_feather(path)
    ),
    "a.dta": lambda path, planted: planted.frame().to_stata(path, write_index=False),
    "a.json": lambda path, planted: planted.frame().to_json(path, orient="records"),
    "a.easy": lambda path, planted: planted.frame().to_csv(path, sep="\t", index=False),
    "a.dat": lambda path, planted: planted.frame().to_csv(path, index=False),
    "a.h5": write_hdf5,
}


@pytest.mark.parametrize("name", WRITERS)
def test_tables_and_arrays_in_other_formats(tmp_path, planted, name):
    WRITERS[name](tmp_path / name, planted)
    assert_trials(store := store_of(tmp_path), planted)
    assert store.channels == tuple(CHANNELS)


def test_bci2000_is_read_by_mne(tmp_path, planted):
    samples = np.zeros(planted.signal.shape[1], [("eeg", "<f4", 6), ("stimulus", "u1")])
    samples["eeg"] = planted.signal.T
    samples["stimulus"][planted.samples] = planted.codes
    header = "[ State Vector Definition ]\r\nStimulusCode 8 0 0 0\r\n[ Parameter Definition ]\r\n"
    header += f"Source int SamplingRate= {SFREQ}\r\n\r\n"
    first = "BCI2000V= 1.1 HeaderLen= 256 SourceCh= 6 StatevectorLen= 1 DataFormat= float32\r\n"
    (tmp_path / "a.dat").write_bytes((first + header).encode().ljust(256) + samples.tobytes())
    assert_trials(store_of(tmp_path, events={1: "left", 2: "right"}), planted)


def test_persyst_is_read_by_mne_with_the_samples_beside_its_header(tmp_path, planted):
    (tmp_path / "a.dat").write_bytes(np.rint(10 * planted.signal.T).astype("<i2").tobytes())
    lines = ["[FileInfo]", "File=a.dat", "FileType=Interleaved", f"SamplingRate={SFREQ}", "HeaderLength=0"]
    lines += [
        "Calibration=0.1",
        "WaveformCount=6",
        "DataType=0",
        "[Patient]",
        "TestDate=01/02/2020",
        "TestTime=10:00:00",
    ]
    lines += [
        "Sex=m",
        "Hand=r",
        "BirthDate=-",
        "[ChannelMap]",
        *(f"{name}={i}" for i, name in enumerate(CHANNELS, 1)),
    ]
    lines += [
        "[Comments]",
        *(f"{at},0,0,0,{label}" for at, label in zip(planted.onsets, planted.labels, strict=True)),
    ]
    (tmp_path / "a.lay").write_text("\n".join(lines))
    store = store_of(tmp_path)
    assert_trials(store, planted)
    assert [file.name for file in store.runs["1"][0].run.files] == ["a.lay", "a.dat"]


def test_a_format_that_needs_another_package_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mffpy", None)
    (tmp_path / "a.mff").mkdir()
    (tmp_path / "a.mff" / "info.xml").write_text("<fileInfo/>")
    with pytest.raises(BcibenchError, match=r"a\.mff needs one more package\. Run: pip install mffpy"):
        store_of(tmp_path)


def test_a_pickle_is_never_opened(tmp_path):
    (tmp_path / "a.dat").write_bytes(pickle.dumps({"data": np.zeros(100)}, 2))
    with pytest.raises(BcibenchError, match=r"never unpickled.*dataset\.reader"):
        store_of(tmp_path)


@pytest.mark.parametrize("period", [256, 10**9])
def test_samples_that_a_counter_shows_to_be_lost_do_not_shift_later_cues(tmp_path, planted, period):
    frame = planted.frame(marked=False).drop(columns="time")
    frame.insert(0, "Sample Index", np.arange(len(frame)) % period)
    lost = np.concatenate([start + 400 + np.arange(60) for start in planted.samples[:4]])
    frame.drop(index=lost).to_csv(tmp_path / "a.csv", index=False)
    pd.DataFrame({"onset": planted.onsets, "label": planted.labels}).to_csv(
        tmp_path / "a_events.csv", index=False
    )
    assert_trials(store_of(tmp_path, sfreq=SFREQ), planted)


@pytest.mark.parametrize("header", [True, False])
def test_unicorn_recorders_present_table(tmp_path, header):
    rng, n_times = np.random.default_rng(0), 5000
    names = [f"EEG {n}" for n in range(1, 9)] + [
        f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ"
    ]
    frame = pd.DataFrame(rng.normal(0, 10, (n_times, 14)).round(2), columns=names)
    frame = frame.assign(
        CNT=np.arange(n_times) + 7, BAT=93.3, VALID=1, DT=rng.uniform(0, 8, n_times).round(2), TRIG=0
    )
    frame.loc[[250, 1250, 2250, 3250], "TRIG"], frame.loc[1400:1410, "VALID"] = [1, 2, 1, 2], 0
    frame.to_csv(tmp_path / "a.csv", index=False, header=header)
    store = store_of(tmp_path)
    assert (store.sfreq, store.channels) == (250, tuple(names[:8]))
    assert list(store.table["onset"]) == [1, 9, 13]  # the second trial touches invalid samples


def test_padding_far_from_the_signal_is_damage_and_rails_no_channel(tmp_path, planted):
    planted.signal -= 2000
    planted.signal[:, -100:] = 0
    save(planted.raw(), tmp_path / "a_raw.fif")
    store = store_of(tmp_path, {"epoch": (0, 3)})
    assert_trials(store, planted)
    assert store.repairs == []
    assert len(store_of(tmp_path, {"epoch": (0, 4.5)}).table) == 9


def test_mind_monitors_own_reports_are_no_classes(tmp_path, planted):
    frame = planted.frame().rename(columns={"marker": "Elements"})
    frame.loc[planted.samples + 50, "Elements"] = "/muse/elements/blink"
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert_trials(store_of(tmp_path), planted)


def test_a_table_that_lost_rows_names_each_usual_rate_that_fits(tmp_path):
    rng = np.random.default_rng(0)
    times = (np.arange(5000) + rng.uniform(0, 0.9, 5000)) / 250
    pd.DataFrame({"time": times, "C3": rng.normal(0, 10, 5000)}).sample(
        frac=0.92, random_state=0
    ).sort_index().to_csv(tmp_path / "a.csv")
    assert "4% of 240 Hz or 8% of 250 Hz or 10% of 256 Hz" in " ".join(
        read_recordings(tmp_path / "a.csv", ReadSettings())[0].notes
    )


def test_a_new_files_own_rate_wins_over_that_of_training(tmp_path, cli, planted):
    Planted().frame().drop(columns="time").to_csv(tmp_path / "old.csv", index=False)
    faster = pd.DataFrame(planted.raw().resample(2 * SFREQ).get_data().T * 1e6, columns=CHANNELS)
    faster = faster.assign(
        time=faster.index / (2 * SFREQ), marker=pd.Series(planted.labels, 2 * planted.samples)
    )
    faster.to_csv(tmp_path / "new.csv", index=False)
    decoder = tmp_path / "decoder"
    assert not cli(
        "train",
        "dataset=files",
        f"dataset.path={tmp_path}/old.csv",
        f"dataset.sfreq={SFREQ}",
        f"decoder_path={decoder}",
    ).code
    decisions = pd.read_csv(io.StringIO(cli("predict", decoder, tmp_path / "new.csv").out))
    assert (list(decisions["prediction"]), list(decisions["onset"])) == (planted.labels, list(planted.onsets))
    assert "gives 256 Hz" in cli.error("predict", decoder, tmp_path / "new.csv", f"dataset.sfreq={SFREQ}")


@pytest.mark.parametrize("error", [AttributeError, TypeError, KeyError, ValueError, NameError])
@pytest.mark.parametrize(
    ("name", "function"),
    [("a.edf", "mne_formats.conversion._source"), ("a.csv", "tables.columns.column_marks")],
)
def test_a_bug_in_a_reader_shows_as_a_bug(tmp_path, monkeypatch, name, function, error):
    def broken(*_):
        raise error("a bug")

    small = Planted(n_trials=1)
    save(small.raw(), tmp_path / "a.edf")
    small.frame().to_csv(tmp_path / "a.csv")
    monkeypatch.setattr(f"bcibench.readers.{function}", broken)
    with pytest.raises(error, match="a bug") as raised:
        read_recordings(tmp_path / name, ReadSettings())
    assert not isinstance(raised.value, BcibenchError)


def test_the_readers_touch_no_private_field_of_mne():
    for file in (ROOT / "bcibench" / "readers").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if (
                isinstance(node, ast.Attribute)
                and ast.unparse(node.value) != "self"
                and node.attr != "_replace"
            ):
                assert node.attr.startswith("__") or not node.attr.startswith("_"), (file.name, node.attr)
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "getattr":
                assert not ast.unparse(node.args[1]).startswith("'_"), file.name


def test_resampled_epochs_keep_the_onsets_of_their_recording(tmp_path, planted):
    epochs = mne.Epochs(planted.raw(), tmin=0, tmax=3, baseline=None, preload=True, verbose="error")
    epochs.resample(SFREQ / 2, verbose="error").save(tmp_path / "a-epo.fif", verbose="error")
    (recording,) = read_recordings(tmp_path / "a-epo.fif", ReadSettings())
    assert [event.time for event in recording.events] == list(planted.onsets)
