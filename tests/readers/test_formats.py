"""Binary formats, each written by another library or by hand and read back."""

import io
import json
import struct
import tracemalloc
import zipfile
from dataclasses import asdict

import edfio
import h5py
import mne
import numpy as np
import pytest
import scipy.io

from bcibench.core.errors import BcibenchError
from bcibench.readers.formats import FORMATS
from bcibench.readers.recordings import read_recordings
from bcibench.readers.settings import ReadSettings
from bcibench.readers.side_files import companions
from tests.planted import store_of

CHANNELS = ("C3", "Cz", "C4")
SIGNAL = np.random.default_rng(0).normal(0, 50, (3, 1200)).round()
CUES = {100: "left", 400: "right", 700: "right", 1000: "left"}
CODES = np.array([769, 770, 770, 769])
EVENTS = {769: "left", 770: "right"}
EPOCHS = np.stack([SIGNAL[:, cue - 50 : cue + 150] for cue in CUES])


def read(path, **settings):
    (recording,) = read_recordings(path, ReadSettings(**settings))
    return recording


def cues(recording):
    return {round(event.onset * recording.sfreq): event.label for event in recording.events}


def make_raw():
    info = mne.create_info([*CHANNELS, "ECG"], 100, "eeg")
    raw = mne.io.RawArray(np.vstack([SIGNAL, SIGNAL[0]]) * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations(np.array(list(CUES)) / 100, 1, CODES.astype(str)))


def make_epochs():
    events = np.c_[list(CUES), np.zeros(4, int), CODES]
    info = mne.create_info(list(CHANNELS), 100, "eeg")
    return mne.EpochsArray(EPOCHS * 1e-6, info, events, -0.5, {"769": 769, "770": 770}, verbose="error")


def export(path):
    make_raw().export(path, verbose="error")


def write_edf(path, names=CHANNELS, unit="uV", annotations=(), extra=()):
    signals = [
        edfio.EdfSignal(row, 100, label=name, physical_dimension=unit, physical_range=(-32768, 32767))
        for name, row in zip(names, [*SIGNAL, *extra], strict=False)
    ]
    edfio.Edf(
        signals, annotations=[edfio.EdfAnnotation(onset, 1, text) for onset, text in annotations]
    ).write(path)
    return path


def write_gdf(path):
    """Version 1.25, with 12 records of a second and a table of events."""
    fixed = (
        b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2020010112000000" + struct.pack("<q", 1024) + bytes(44)
    )
    fixed += struct.pack("<qIII", 12, 1, 1, 3)
    channels = b"".join(name.encode().ljust(16) for name in CHANNELS) + b" " * 240 + b"uV".ljust(8) * 3
    channels += struct.pack("<6d6q", *([-1000] * 3 + [1000] * 3) * 2) + b" " * 240
    channels += struct.pack("<6I", 100, 100, 100, 3, 3, 3) + bytes(96)
    samples = SIGNAL.reshape(3, 12, 100).swapaxes(0, 1).astype("<i2").tobytes()
    events = struct.pack("<B3BI4I4H", 1, 100, 0, 0, 4, *(cue + 1 for cue in CUES), *CODES)
    path.write_bytes(fixed + channels + samples + events)


def xdf_chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def xdf_stream(number, name, kind, rate, stamps, samples, claimed=None):
    is_text = kind == "Markers"
    labels = "".join(f"<channel><label>{c}</label><unit>microvolts</unit></channel>" for c in CHANNELS)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{1 if is_text else 3}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{'string' if is_text else 'float32'}"
        f"</channel_format><desc><channels>{labels}</channels></desc></info>"
    )
    body = struct.pack("<IBQ", number, 8, claimed or len(stamps))
    for stamp, sample in zip(stamps, samples, strict=True):
        values = bytes([1, len(sample)]) + sample.encode() if is_text else struct.pack("<3f", *sample)
        body += struct.pack("<Bd", 8, stamp) + values
    return xdf_chunk(2, struct.pack("<I", number) + header.encode()) + xdf_chunk(3, body)


def write_xdf(path, stamps=None, more=b""):
    stamps = 500 + np.arange(1200) / 100 if stamps is None else stamps
    streams = xdf_stream(1, "amp", "EEG", 100, stamps, SIGNAL.T)
    streams += xdf_stream(2, "cues", "Markers", 0, stamps[list(CUES)] + 0.002, CODES.astype(str))
    path.write_bytes(b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>") + streams + more)
    return path


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        marks = np.zeros(1200)
        marks[list(CUES)] = CODES
        for name, value in {"data": SIGNAL, "Fs": [[100.0]], "trigger": [marks]}.items():
            file.create_dataset(name, data=np.transpose(value)).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.edf": export,
    "a.bdf": export,
    "a.vhdr": export,
    "a.set": export,
    "a.gdf": write_gdf,
    "a_raw.fif": lambda path: make_raw().save(path, verbose="error"),
    "a_raw.fif.gz": lambda path: make_raw().save(path, verbose="error"),
    "a.xdf": write_xdf,
    "v73.mat": write_mat73,
    "v5.mat": lambda path: scipy.io.savemat(
        path,
        {"cnt": SIGNAL.T, "mrk": {"pos": np.array(list(CUES)) + 1, "y": CODES}, "nfo": {"fs": 100}},
        do_compression=True,
    ),
    "a.npz": lambda path: np.savez(
        path, eeg=SIGNAL, sfreq=100, ch_names=CHANNELS, events=np.c_[list(CUES), np.zeros(4, int), CODES]
    ),
}
EPOCH_WRITERS = {
    "a-epo.fif": lambda path: make_epochs().save(path, verbose="error"),
    "a.set": lambda path: make_epochs().export(path, verbose="error"),
    "a.npz": lambda path: np.savez(path, X=EPOCHS, y=CODES, sfreq=100, channels=CHANNELS, tmin=-0.5),
    "a.mat": lambda path: scipy.io.savemat(
        path,
        {"x": EPOCHS.T, "labels": CODES, "fs": 100, "clab": list(CHANNELS), "t": np.arange(-50, 150) * 10},
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_recording(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = read(tmp_path / name, events=EVENTS, channel_names=list(CHANNELS) if ".mat" in name else None)
    assert (recording.sfreq, recording.channels, recording.breaks) == (100, CHANNELS, ())
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=0.02)
    assert cues(recording) == CUES


@pytest.mark.parametrize("name", EPOCH_WRITERS)
def test_epochs_are_laid_end_to_end(tmp_path, name):
    EPOCH_WRITERS[name](tmp_path / name)
    recording = read(tmp_path / name, events=EVENTS)
    assert (recording.channels, recording.breaks) == (CHANNELS, (200, 400, 600))
    np.testing.assert_allclose(recording.signal, np.hstack(EPOCHS), atol=0.01)
    assert cues(recording) == {50: "left", 250: "right", 450: "right", 650: "left"}


def test_resampled_epochs_keep_their_clock(tmp_path):
    make_epochs().resample(50, verbose="error").save(tmp_path / "a-epo.fif", verbose="error")
    assert [event.time for event in read(tmp_path / "a-epo.fif").events] == [1, 4, 7, 10]


def test_a_cropped_fif_file_keeps_its_cues_in_place(tmp_path):
    make_raw().crop(3).save(tmp_path / "a_raw.fif", verbose="error")
    assert cues(read(tmp_path / "a_raw.fif", events=EVENTS)) == {100: "right", 400: "right", 700: "left"}


def test_joined_recordings_break_at_the_join(tmp_path):
    mne.concatenate_raws([make_raw(), make_raw()]).save(tmp_path / "a_raw.fif", verbose="error")
    recording = read(tmp_path / "a_raw.fif")
    assert recording.breaks == (1200,)
    assert {event.label for event in recording.events} == {"769", "770"}


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_named_in_one_line(tmp_path, name):
    WRITERS[name](tmp_path / name)
    damaged = max([tmp_path / name, *companions(tmp_path / name)], key=lambda file: file.stat().st_size)
    damaged.write_bytes(damaged.read_bytes()[: damaged.stat().st_size * 2 // 3 + 1])
    with pytest.raises(BcibenchError, match=f"{damaged.name}.*cut short") as refusal:
        read(tmp_path / name)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [b"", b"<html>Not found</html>\n" * 30, np.random.default_rng(0).bytes(3000)],
    ids=["empty", "web page", "noise"],
)
@pytest.mark.parametrize("ending", [*FORMATS, ".pkl"])
def test_an_empty_or_wrong_file_is_named_in_one_line(tmp_path, ending, content):
    (tmp_path / f"odd{ending}").write_bytes(content)
    with pytest.raises(BcibenchError, match=f"odd{ending}") as refusal:
        read(tmp_path / f"odd{ending}")
    assert "\n" not in str(refusal.value)


def patch(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


def huge_npz(path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (64, 10**9)}
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("eeg.npy", header.getvalue())


def huge_mat73(path):
    write_mat73(path)
    with h5py.File(path, "r+") as file:
        file.create_dataset("more", (10**9, 64), "f8", chunks=True)


def huge_mat5(path):
    scipy.io.savemat(path, {"data": SIGNAL})
    patch(path, 160, struct.pack("<ii", 10**6, 10**6))


HUGE = {
    "a.edf": lambda path: patch(write_edf(path), 236, b"99999999"),
    "a.gdf": lambda path: (write_gdf(path), patch(path, 236, struct.pack("<q", 10**10))),
    "a.vhdr": lambda path: path.write_text("[Common Infos]\nNumberOfChannels=999999999\n"),
    "a.set": lambda path: scipy.io.savemat(path, {"nbchan": 64, "pnts": 1e9, "trials": 1, "data": "a.fdt"}),
    "a.xdf": lambda path: write_xdf(path, more=xdf_stream(3, "b", "EEG", 100, [], [], claimed=10**11)),
    "a.npz": huge_npz,
    "v73.mat": huge_mat73,
    "v5.mat": huge_mat5,
}


@pytest.mark.parametrize("name", HUGE)
def test_a_huge_claim_is_refused_before_memory_is_taken(tmp_path, name):
    HUGE[name](tmp_path / name)
    tracemalloc.start()
    try:
        with pytest.raises(BcibenchError, match=f"{name} claims .* over the limit"):
            read(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["a_raw.fif", "a.vhdr", "a.csv"])
def test_the_size_limit_is_a_setting(tmp_path, name):
    WRITERS.get(name, lambda path: np.savetxt(path, SIGNAL.T))(tmp_path / name)
    with pytest.raises(BcibenchError, match=r"dataset\.max_gigabytes"):
        read(tmp_path / name, max_gigabytes=1e-6)


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([LeavesATrace(tmp_path / "trace")], dtype=object)
    np.savez(tmp_path / "a.npz", eeg=objects)
    with pytest.raises(BcibenchError, match="never unpickled"):
        read(tmp_path / "a.npz")
    np.savez(tmp_path / "a.npz", eeg=SIGNAL, sfreq=100, about=objects)
    assert "never unpickled" in read(tmp_path / "a.npz").notes[-1]
    assert not (tmp_path / "trace").exists()


def test_two_large_arrays_name_the_setting(tmp_path):
    np.savez(tmp_path / "a.npz", before=SIGNAL, after=2 * SIGNAL, fs=100)
    with pytest.raises(BcibenchError, match=r"before.*after.*dataset\.variable"):
        read(tmp_path / "a.npz")
    np.testing.assert_array_equal(read(tmp_path / "a.npz", variable="after").signal, 2 * SIGNAL)


def test_axes_that_could_be_either_way_name_the_setting(tmp_path):
    np.savez(tmp_path / "a.npz", X=EPOCHS.swapaxes(1, 2), y=CODES, fs=100)
    with pytest.raises(BcibenchError, match=r"either 3 or 200 channels.*dataset\.channel_names"):
        read(tmp_path / "a.npz")
    np.testing.assert_array_equal(read(tmp_path / "a.npz", channel_names=CHANNELS).signal, np.hstack(EPOCHS))


def test_labels_that_do_not_fit_the_trials_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", X=EPOCHS, y=[1, 2, 1, 2, 1], fs=100)
    with pytest.raises(BcibenchError, match="4 trials, but 'y' has 5"):
        read(tmp_path / "a.npz")


def test_spellings_of_channels_become_standard(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["C3..", "Fcz.", "FP1", "EEG C4-REF", "T3"], extra=SIGNAL[:2])
    assert read(path).channels == ("C3", "FCz", "Fp1", "C4", "T7")


def test_two_spellings_of_one_electrode_are_refused_until_one_is_chosen(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["C3", "C3.", "C4"])
    with pytest.raises(BcibenchError, match=r"a\.edf has channels 'C3' and 'C3\.'.*dataset\.channels"):
        read(path)
    np.testing.assert_allclose(read(path, channels=["C3.", "c4"]).signal, SIGNAL[1:])
    assert read(path, channel_names={"C3.": "C1"}).channels == ("C3", "C1", "C4")


def test_repeated_labels_are_numbered(tmp_path):
    recording = read(write_edf(tmp_path / "a.edf", ["C3", "C3", "C4"]))
    assert recording.channels == ("C3-0", "C3-1", "C4")
    np.testing.assert_allclose(recording.signal, SIGNAL)


def test_two_annotations_on_one_sample(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[(1, "768"), (1, "769"), (4, "770"), (4, "770")])
    assert [(e.onset, e.label) for e in read(path, events=EVENTS).events] == [(1, "left"), (4, "right")]


def test_a_stimulus_channel(tmp_path):
    pulses = np.zeros(1200)
    for cue, code in zip(CUES, CODES, strict=True):
        pulses[cue : cue + 3] = code
    recording = read(write_edf(tmp_path / "a.edf", [*CHANNELS, "Trigger"], extra=[pulses]), events=EVENTS)
    assert (recording.channels, cues(recording)) == (CHANNELS, CUES)


def test_a_blank_unit_is_judged_by_the_values_with_a_warning(tmp_path):
    recording = read(write_edf(tmp_path / "a.edf", unit=""))
    np.testing.assert_allclose(recording.signal, SIGNAL)
    assert "dataset.unit" in recording.notes[0]


def test_a_stated_unit_that_cannot_be_right_is_doubted_and_can_be_overridden(tmp_path):
    path = write_edf(tmp_path / "a.edf", unit="mV")
    assert "Check dataset.unit" in read(path).notes[-1]
    np.testing.assert_allclose(read(path, unit="uV").signal, SIGNAL)


def test_an_edf_file_with_pauses_is_not_joined_over(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[(1, "769")])
    patch(path, 192, b"EDF+D")
    assert cues(read(path)) == {100: "769"}
    path.write_bytes(path.read_bytes().replace(b"+11\x14\x14", b"+31\x14\x14"))
    assert (read(path).breaks, cues(read(path))) == ((1100,), {100: "769"})


def test_latin1_annotations(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[(1, "zuruck")])
    path.write_bytes(path.read_bytes().replace(b"zuruck", "zurück".encode("latin1")))
    assert cues(read(path)) == {100: "zurück"}


def test_a_short_gap_in_a_stream_does_not_move_its_markers(tmp_path):
    stamps = 500 + np.arange(1200) / 100 + 0.4 * (np.arange(1200) >= 500)
    recording = read(write_xdf(tmp_path / "a.xdf", stamps), events=EVENTS)
    assert (recording.breaks, cues(recording)) == ((500,), CUES)


def test_streams_that_start_apart_are_heads_on_one_clock(tmp_path):
    late = xdf_stream(3, "amp2", "EEG", 100, 500.5 + np.arange(1200) / 100, SIGNAL.T)
    first, second = read_recordings(write_xdf(tmp_path / "a.xdf", more=late), ReadSettings())
    assert list(cues(second)) == [cue - 50 for cue in CUES]
    assert [e.time for e in first.events] == pytest.approx([e.time for e in second.events])
    assert cues(read(tmp_path / "a.xdf", streams=["amp2"])) == cues(second)


def test_channel_groups_are_heads(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["C3_A", "C3_B", "ECG_A", "C4_A", "C4_B"], extra=2 * SIGNAL[:2])
    first, second = read_recordings(path, ReadSettings(head_channels=["*_A", "*_B"]))
    assert first.channels == second.channels == ("C3", "C4")
    np.testing.assert_allclose(second.signal, [SIGNAL[1], 2 * SIGNAL[1]])
    with pytest.raises(BcibenchError, match="two heads"):
        read(path, head_channels=["C3*", "*_B"])


def test_settings_survive_json():
    settings = ReadSettings(
        events={1.0: "a", "T2": 2}, channels="C3", head_channels=["*_A", ["x", 2]], unit=0.1
    )
    assert settings.events == {"1": "a", "T2": "2"}
    assert ReadSettings(**json.loads(json.dumps(asdict(settings)))) == settings


@pytest.mark.parametrize(
    "wrong",
    [
        {"sfreq": 0},
        {"unit": "furlong"},
        {"events": {}},
        {"events": {"a": "x", "A": "y"}},
        {"encoding": "hex"},
    ],
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(BcibenchError, match=f"dataset.{next(iter(wrong))}"):
        ReadSettings(**wrong)


def test_brainvision_markers_answer_to_their_number(real_data):
    file = next((real_data / "formats-mne-python").rglob("test.vhdr"))
    raw = mne.io.read_raw(file, verbose="error")
    expected = raw.annotations.onset[raw.annotations.description == "Stimulus/S255"]
    for marker in (255, "S255", "Stimulus/S255"):
        recording = read(file, events={marker: "cue"})
        assert [event.onset for event in recording.events] == expected.tolist()
    np.testing.assert_allclose(recording.signal[0], raw.get_data()[0] * 1e6)


def test_a_real_stimulus_channel_gives_mne_s_events(real_data):
    file = next((real_data / "formats-mne-python").rglob("test_bdf_stim_channel.bdf"))
    expected = mne.find_events(mne.io.read_raw(file, verbose="error"), shortest_event=1, verbose="error")
    assert cues(read(file)) == {sample: str(code) for sample, _, code in expected}


def test_markers_that_are_stamped_on_another_clock_name_both_clocks(tmp_path):
    streams = xdf_stream(1, "amp", "EEG", 100, 500 + np.arange(1200) / 100, SIGNAL.T)
    streams += xdf_stream(2, "cues", "Markers", 0, 1.7e9 + np.arange(4), CODES.astype(str))
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>") + streams)
    with pytest.raises(
        BcibenchError, match=r"'cues' is stamped from 1700000000\.0 to .* the EEG from 500\.0"
    ):
        store_of(tmp_path)


def test_the_marker_channel_of_an_xdf_stream_is_no_eeg(tmp_path):
    samples = SIGNAL.T.copy()
    samples[:, 2] = 0
    samples[list(CUES), 2] = CODES
    stream = xdf_stream(1, "amp", "EEG", 100, 500 + np.arange(1200) / 100, samples)
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>") + stream)
    recording = read(tmp_path / "a.xdf", marker_column=CHANNELS[2])
    assert (len(recording.channels), len(recording.events)) == (2, len(CUES))
