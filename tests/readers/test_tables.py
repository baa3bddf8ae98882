"""Text tables as people and programs save them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bcibench.core.errors import BcibenchError
from bcibench.readers.recordings import read_recordings
from bcibench.readers.settings import ReadSettings
from bcibench.readers.tables import text

CHANNELS = ("C3", "Cz", "C4")
N_TIMES = 1200
SIGNAL = np.random.default_rng(0).normal(0, 20, (3, N_TIMES)).round(2)
CUES = {100: "left", 400: "right", 700: "right", 1000: "left"}
seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


def write(path, columns, above=""):
    rows = zip(*columns.values(), strict=True)
    path.write_text(
        above + "\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)]) + "\n", "utf-8"
    )
    return path


def clean(**changes):
    columns = {"time": np.arange(N_TIMES) / 100, **dict(zip(CHANNELS, SIGNAL, strict=True))}
    columns |= {"marker": [CUES.get(i, "") for i in range(N_TIMES)]} | changes
    return {name: column for name, column in columns.items() if column is not None}


def held(idle=""):
    return [CUES.get(i - i % 100, idle) for i in range(N_TIMES)]


@pytest.fixture
def read(tmp_path):
    def read(columns, above="", **settings):
        (recording,) = read_recordings(write(tmp_path / "a.csv", columns, above), ReadSettings(**settings))
        return recording

    return read


def cues(recording):
    return {round(event.onset * recording.sfreq): event.label for event in recording.events}


def stamps(style, sfreq, rng):
    seconds = np.arange(N_TIMES) / sfreq
    if style == "dates":
        start = np.datetime64("2024-12-31T23:59:58.000")
        return [str(start + np.timedelta64(round(s * 1000), "ms")).replace("T", " ") for s in seconds]
    values = {
        "seconds": seconds,
        "rounded": (151462 + seconds).round(3),
        "milliseconds": (seconds * 1000).round(3),
        "unix_ms": (1.7e12 + seconds * 1000).round(),
        "jittered": (1.7e9 + seconds + rng.normal(0, 0.003, N_TIMES)).round(6),
        "packets": (50 + np.arange(N_TIMES) // 12 * 12 / sfreq + rng.uniform(0, 1e-4, N_TIMES)).round(6),
    }[style]
    return [repr(value) for value in values.tolist()]


@settings(seeded, max_examples=120)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    signs=st.sampled_from([(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    above=st.sampled_from(
        [[], ["Übung 3, Tag 2", ""], ["# 3 channels", "% gain 24"], ["Person|7", "Age|31", ""]]
    ),
    time=st.sampled_from(["seconds", "rounded", "milliseconds", "unix_ms", "jittered", "packets", "dates"]),
    sfreq=st.sampled_from([128, 160, 250, 256]),
    spelling=st.sampled_from([str, str.upper, str.lower, " {} ".format, '"{}"'.format]),
    markers=st.sampled_from(
        [("Gauche é", "droite", ""), ("1", "2", "0"), ("1.0", "2.0", "0.0"), ("1", "2", "")]
    ),
    is_held=st.booleans(),
    order=st.permutations(range(6)),
    empty_rows=st.lists(st.integers(1, N_TIMES), max_size=3),
    trailing=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_recording(
    tmp_path,
    encoding,
    line_end,
    signs,
    above,
    time,
    sfreq,
    spelling,
    markers,
    is_held,
    order,
    empty_rows,
    trailing,
):
    separator, decimal = signs
    spelt = dict(zip(["left", "right", ""], markers, strict=True))
    labels = held() if is_held else clean()["marker"]
    numbers = [
        stamps(time, sfreq, np.random.default_rng(1)),
        *SIGNAL.astype(str),
        np.arange(N_TIMES).astype(str),
    ]
    columns = [
        [cell.replace(".", decimal) for cell in column] for column in [*numbers, map(spelt.get, labels)]
    ]
    columns[-1] = [spelling(cell) for cell in columns[-1]]
    rows = [list(map(spelling, ["Time", *CHANNELS, "Counter", "Marker"])), *zip(*columns, strict=True)]
    lines = [separator.join(row[i] for i in order) + separator * trailing for row in rows]
    for i in empty_rows:
        lines.insert(i, separator * 5 if i % 2 else "")
    path = tmp_path / "séance 1.csv"
    path.write_bytes(line_end.join([line.replace("|", separator) for line in above] + lines).encode(encoding))

    events = {markers[0].removesuffix(".0"): "left", markers[1]: "right"}
    (recording,) = read_recordings(path, ReadSettings(events=events))

    assert (recording.sfreq, recording.breaks, recording.blocks) == (sfreq, (), False)
    assert sorted(recording.channels) == sorted(CHANNELS)
    np.testing.assert_allclose(
        recording.signal[[recording.channels.index(name) for name in CHANNELS]], SIGNAL
    )
    assert cues(recording) == CUES


@settings(seeded, max_examples=80)
@given(cut=st.integers(0, 30_000), at=st.integers(0, 400), noise=st.binary(max_size=6))
def test_damaged_text_is_read_or_refused_in_one_line(tmp_path, cut, at, noise):
    whole = write(tmp_path / "a.csv", clean()).read_bytes()[:cut]
    (tmp_path / "a.csv").write_bytes(whole[:at] + noise + whole[at:])
    try:
        (recording,) = read_recordings(tmp_path / "a.csv", ReadSettings())
    except BcibenchError as error:
        assert "a.csv" in str(error) and "\n" not in str(error)
    else:
        assert recording.signal.shape[1] <= N_TIMES + len(noise)


def test_reading_in_pieces_changes_nothing(read, monkeypatch):
    monkeypatch.setattr(text, "_CELLS_PER_PIECE", 300)
    recording = read(clean(marker=[{100: "1", 700: "left"}.get(i, "") for i in range(N_TIMES)]))
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert cues(recording) == {100: "1", 700: "left"}


def test_what_was_inferred_is_said(read):
    recording = read(clean(**dict(zip(CHANNELS, SIGNAL * 1e-6, strict=True)), ECG=SIGNAL[0]))
    np.testing.assert_allclose(recording.signal, SIGNAL)
    for fact in ("100 Hz", "in V", "dataset.unit", "C3, Cz, C4", "'marker'", "ECG"):
        assert fact in recording.notes[0]


@pytest.mark.parametrize(("unit", "factor"), [("mV", 1000), ("µV", 1), (0.5, 0.5)])
def test_a_typed_unit_wins(read, unit, factor):
    np.testing.assert_allclose(read(clean(), unit=unit).signal, SIGNAL * factor)


def test_units_in_the_header_win_over_the_size_of_values(read):
    recording = read({"Time (ms)": np.arange(N_TIMES), "C3 [mV]": SIGNAL[0], "C4_uV": SIGNAL[2]})
    assert (recording.sfreq, recording.channels) == (1000, ("C3", "C4"))
    np.testing.assert_allclose(recording.signal, [SIGNAL[0] * 1000, SIGNAL[2]])


@pytest.mark.parametrize("time", [None, np.arange(N_TIMES), np.zeros(N_TIMES)])
def test_an_unknown_rate_names_the_setting(read, time):
    with pytest.raises(BcibenchError, match=r"a\.csv.*dataset\.sfreq"):
        read(clean(time=time))
    recording = read(clean(time=time), sfreq=200)
    assert (recording.sfreq, cues(recording), len(recording.notes)) == (200, CUES, 1)


def test_a_typed_rate_that_the_timestamps_contradict_is_refused(read):
    with pytest.raises(
        BcibenchError, match=r"dataset.sfreq is 250 Hz, but column 'time' of a.csv gives 100 Hz"
    ):
        read(clean(), sfreq=250)
    assert "timestamps give 100 Hz" in read(clean(), sfreq=105).notes[1]  # rows may have been lost


def test_timestamps_in_whole_seconds_give_the_rate(read):
    recording = read(clean(time=[f"10:00:{i // 100:02d}" for i in range(N_TIMES)]))
    assert (recording.sfreq, recording.breaks) == (100, ())


def test_a_gap_becomes_a_break_and_keeps_the_clock(read):
    recording = read(clean(time=np.arange(N_TIMES) / 100 + 30 * (np.arange(N_TIMES) >= 600)))
    assert (recording.sfreq, recording.breaks, cues(recording)) == (100, (600,), CUES)
    assert [event.time for event in recording.events] == pytest.approx([1, 4, 37, 40])
    assert "30.00 s" in recording.notes[1]


def test_frequent_losses_do_not_lower_the_rate(read):
    recording = read(clean(time=(np.arange(N_TIMES) + np.arange(N_TIMES) // 20) / 100))
    assert (recording.sfreq, recording.breaks) == (100, ())
    assert "lacks 59 scattered" in recording.notes[1]
    recording = read(clean(time=np.arange(N_TIMES) / 100 + np.arange(N_TIMES) // 50))
    assert (recording.sfreq, recording.breaks) == (100, tuple(range(50, N_TIMES, 50)))


def test_a_marker_that_starts_with_a_hash_is_no_comment(read):
    marks = {100: "#1", 700: "#2"}
    assert cues(read({"event": [marks.get(i, "") for i in range(N_TIMES)], **clean(marker=None)})) == marks


def test_a_row_per_channel_is_read(tmp_path):
    np.savetxt(tmp_path / "a.csv", SIGNAL, delimiter=",")
    (recording,) = read_recordings(tmp_path / "a.csv", ReadSettings(sfreq=100))
    np.testing.assert_allclose(recording.signal, SIGNAL)


def test_rows_of_lost_samples_are_not_joined_over(read):
    holed = np.where((np.arange(N_TIMES) // 50 == 10), np.nan, SIGNAL)
    recording = read(clean(time=None, **dict(zip(CHANNELS, holed, strict=True))), sfreq=100)
    assert recording.sound_segments([0]) == [(0, 500), (550, N_TIMES)]
    assert [event.time for event in recording.events] == pytest.approx([1, 4, 7, 10])


def test_a_table_of_epochs_has_its_cues_at_time_zero(read):
    time = np.tile(np.arange(-50, 250) / 100, 4)
    recording = read(clean(time=time, marker=np.repeat(["left", "left", "right", "left"], 300)))
    assert recording.breaks == (300, 600, 900)
    assert cues(recording) == {50: "left", 350: "left", 650: "right", 950: "left"}


def test_a_trial_column_parts_trials_of_one_class(read):
    recording = read(clean(marker=["left"] * 600 + ["right"] * 600, trial=np.arange(N_TIMES) // 300))
    assert cues(recording) == {0: "left", 300: "left", 600: "right", 900: "right"}


def test_long_stretches_of_zero_and_one_are_blocks_of_two_classes(read):
    recording = read(clean(time=None, marker=None, eyes=np.arange(N_TIMES) // 400 % 2), sfreq=40)
    assert recording.blocks
    assert [(e.onset, e.label, e.duration) for e in recording.events] == [
        (0, "0", 10),
        (10, "1", 10),
        (20, "0", 10),
    ]


def test_single_marks_can_start_blocks(read):
    recording = read(clean(), blocks=True, events=["left"])
    assert [(event.onset, event.duration) for event in recording.events] == [(1, 3), (10, 2)]


def test_two_label_columns_name_the_setting(read):
    columns = clean(label=[{200: "a", 500: "b"}.get(i, "") for i in range(N_TIMES)])
    with pytest.raises(BcibenchError, match=r"marker, label.*dataset\.marker_column"):
        read(columns)
    assert cues(read(columns, marker_column="LABEL")) == {200: "A", 500: "B"}
    assert cues(read(columns, events=["left", "right"])) == CUES
    with pytest.raises(BcibenchError, match="marker, label"):
        read(columns, marker_column="cue")


def test_markers_that_look_like_missing_values_stay_text(read):
    marks = {100: "None", 400: "NA", 700: "true", 1000: "null"}
    recording = read(clean(marker=[marks.get(i, "") for i in range(N_TIMES)]), events=list(marks.values()))
    assert cues(recording) == marks


@pytest.mark.parametrize(
    "name",
    ["Counter", "Sample Index", "Accel X", "gyro_z", "AccX", "ECG", "EKG1", "HEOG", "EMG 2", "Right AUX", "CQ.C3",
     "HSI_TP9", "Battery", "Alpha_AF7", "C3 quality", "lsl_timestamp", "Unnamed: 0", "PPG_IR", "humidity", "x1"],
)  # fmt: skip
def test_other_columns_never_pass_as_eeg(read, name):
    assert read(clean(**{name: SIGNAL[0]})).channels == CHANNELS


def test_unnamed_columns_are_told_apart_by_their_values(tmp_path):
    labels = [{"left": 1, "right": 2, "": 0}[label] for label in held()]
    np.savetxt(
        tmp_path / "a.txt", np.c_[np.arange(N_TIMES) % 256, np.arange(N_TIMES) / 100, SIGNAL.T, labels]
    )
    settings = ReadSettings(sfreq=100, events={1: "left", 2.0: "right"}, channel_names=list(CHANNELS))
    (recording,) = read_recordings(tmp_path / "a.txt", settings)
    np.testing.assert_allclose(recording.signal, SIGNAL)
    assert (recording.channels, cues(recording)) == (CHANNELS, CUES)


@pytest.mark.parametrize("names", [["0", "1", "2"], ["time", "1", "2", "3"], ["# time", "C3", "Cz", "C4"]])
def test_unusual_headers_are_not_taken_for_data(read, names):
    recording = read(
        dict(zip(names, [np.arange(N_TIMES) / 100, *SIGNAL][-len(names) :], strict=True)), sfreq=100
    )
    np.testing.assert_array_equal(recording.signal, SIGNAL)


@pytest.mark.parametrize("cell", ["-1,398.5", "-1.398,5", "-1\u00a0398,5", "-1'398.5"])
def test_marks_between_thousands_are_read_where_they_leave_no_doubt(read, cell):
    assert read(clean(C3=[f'"{cell}"', *SIGNAL[0, 1:]])).signal[0, 0] == -1398.5


def test_a_workbook_with_notes_and_with_numbers_pasted_as_text(tmp_path):
    frame = pd.DataFrame(clean()).astype(object)
    frame.loc[1::2, "time"] = [str(time).replace(".", ",") for time in frame["time"][1::2]]
    frame.loc[0, "C3"] = "1.398"
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"notes": ["cap size M"]}).to_excel(book, sheet_name="About")
        frame.to_excel(book, sheet_name="EEG", index=False)
    (recording,) = read_recordings(tmp_path / "a.xlsx", ReadSettings())
    assert (recording.sfreq, cues(recording)) == (100, CUES)
    np.testing.assert_allclose(recording.signal.ravel(), [1398, *SIGNAL.ravel()[1:]])


def test_a_bad_cell_is_named_by_line_and_column(read):
    with pytest.raises(BcibenchError, match=r"a\.csv, line 503: column 'Cz' holds '#DIV/0!'"):
        read(clean(Cz=[*SIGNAL[1, :500], "#DIV/0!", *SIGNAL[1, 501:]]), above="A title\n")


def test_an_empty_cell_stays_missing(read):
    assert np.argwhere(np.isnan(read(clean(Cz=["", *SIGNAL[1, 1:]])).signal)).tolist() == [[1, 0]]


def test_decimal_commas_between_commas_are_refused(read):
    with pytest.raises(BcibenchError, match="decimal sign"):
        read(clean(C3=[str(value).replace(".", ",") for value in SIGNAL[0]]))


def test_a_last_row_that_is_cut_off_is_left_out_and_named(tmp_path):
    path = write(tmp_path / "a.csv", clean())
    path.write_bytes(path.read_bytes()[:-12])
    (recording,) = read_recordings(path, ReadSettings())
    np.testing.assert_array_equal(recording.signal, SIGNAL[:, :-1])
    assert "a.csv is cut short" in recording.notes[1]


@pytest.mark.parametrize("encoding", [None, "cp1251"])
def test_another_script_in_a_code_page(tmp_path, encoding):
    path = write(
        tmp_path / "a.csv",
        clean(marker=[{9: "левая рука", 900: "правая рука"}.get(i, "") for i in range(N_TIMES)]),
    )
    path.write_bytes(path.read_text("utf-8").encode("cp1251"))
    (recording,) = read_recordings(path, ReadSettings(encoding=encoding))
    assert cues(recording) == {9: "левая рука", 900: "правая рука"}
    assert ("dataset.encoding" in recording.notes[-1]) == (encoding is None)


@pytest.mark.parametrize(
    "table",
    [
        "onset\tduration\ttrial_type\n" + "".join(f"{i / 100}\tn/a\t{label}\n" for i, label in CUES.items()),
        "Label;Onset (ms)\n" + "".join(f"{label};{i * 10}\n" for i, label in CUES.items()),
        "sample,hand\n" + "".join(f"{i},{label}\n" for i, label in CUES.items()),
        "timestamp,marker\n" + "".join(f"{5000 + i / 100},{label}\n" for i, label in CUES.items()),
    ],
    ids=["seconds", "milliseconds", "samples", "own clock"],
)
def test_an_events_table_beside_the_file(read, tmp_path, table):
    (tmp_path / "a_events.csv").write_text(table)
    assert cues(read(clean(time=5000 + np.arange(N_TIMES) / 100, marker=None))) == CUES


def test_events_in_unstated_milliseconds_are_refused(read, tmp_path):
    (tmp_path / "a_events.csv").write_text("onset,label\n1000,left\n4000,right\n")
    with pytest.raises(BcibenchError, match=r"a_events\.csv.*onset \(ms\)"):
        read(clean())


def test_mind_monitor(tmp_path):
    sites = ["TP9", "AF7", "AF8"]
    names = [
        "TimeStamp",
        *(f"{kind}_{site}" for kind in ("Delta", "RAW", "HSI") for site in sites),
        "AUX_RIGHT",
    ]
    lines = [
        ",".join([*names, "Elements"]),
        "2024-12-31 23:59:57.100" + "," * 11 + "/muse/event/connected Muse",
    ]
    for i, stamp in enumerate(stamps("dates", 256, None)):
        if i in CUES:
            lines.append(stamp + "," * 11 + f"/Marker/{1 + (CUES[i] == 'right')}")
        lines.append(",".join(map(str, [stamp, 0.5, 0.4, 0.3, *(800 + SIGNAL[:, i]), 1, 1, 2, 790.1])))
    (tmp_path / "a.csv").write_text("\n".join(lines))
    (recording,) = read_recordings(tmp_path / "a.csv", ReadSettings(events={1: "left", 2: "right"}))
    assert (recording.sfreq, recording.channels, cues(recording)) == (256, tuple(sites), CUES)
    np.testing.assert_allclose(recording.signal, 800 + SIGNAL)


def test_emotiv(read):
    index = np.arange(N_TIMES)
    columns = {"Timestamp": 1.6e9 + index / 128, "EEG.Counter": index % 128, "EEG.Interpolated": 0 * index}
    columns |= {f"EEG.{site}": 4200 + row for site, row in zip(["AF3", "T7", "Pz"], SIGNAL, strict=True)}
    columns |= dict.fromkeys(
        ("EEG.RawCq", "EEG.BatteryPercent", "CQ.AF3", "EQ.T7", "POW.Pz.BetaL"), SIGNAL[0]
    )
    columns["MarkerIndex"] = [i if i in CUES else "" for i in index]
    columns["MarkerType"] = [1 if i in CUES else "" for i in index]
    columns["MarkerValueInt"] = [{"left": 1, "right": 2}.get(CUES.get(i), "") for i in index]
    columns["EEG.MarkerHardware"] = 0 * index
    above = "title:a, start timestamp:1600000000.0, channels:28, sampling rate:eeg_128;mot_32, samples:1200\n"
    recording = read(columns, above)
    assert (recording.sfreq, recording.channels) == (128, ("AF3", "T7", "Pz"))
    assert cues(recording) == {100: "1", 400: "2", 700: "2", 1000: "1"}


@pytest.mark.parametrize("has_header", [True, False])
def test_unicorn(tmp_path, has_header):
    values = np.random.default_rng(0).normal(0, 20, (N_TIMES, 14))
    names = [f"EEG {n + 1}" for n in range(8)] + [
        f"{s} {a}" for s in ("Accelerometer", "Gyroscope") for a in "XYZ"
    ]
    header = ",".join([*names, "Battery Level", "Counter", "Validation Indicator"]) * has_header
    table = np.c_[values, np.full(N_TIMES, 66.7), np.arange(N_TIMES), np.ones(N_TIMES)]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=header, comments="")
    (recording,) = read_recordings(tmp_path / "a.csv", ReadSettings())
    assert recording.sfreq == 250
    np.testing.assert_allclose(recording.signal, values[:, :8].T)


def test_the_three_openbci_styles_give_one_signal(real_data):
    files = sorted((real_data / "openbci-gui").glob("*.txt"))
    recordings = [read_recordings(file, ReadSettings())[0] for file in files]
    assert len(recordings) == 3
    for recording in recordings:
        assert (recording.sfreq, recording.channels, recording.breaks) == (250, recordings[0].channels, ())
        assert recording.signal[[0, 7], 0].tolist() == [61379.36, 1740.11]
        # The excerpt in the oldest style ends a row earlier.
        assert recording.signal.shape in {(8, 5001), (8, 5002)}
        np.testing.assert_array_equal(recording.signal[:, :5001], recordings[0].signal)


def test_muse_lsl(real_data):
    file = sorted((real_data / "muse-lsl-p300").rglob("*.csv"))[0]
    (recording,) = read_recordings(file, ReadSettings())
    markers = np.loadtxt(file, delimiter=",", skiprows=1)[:, -1]
    assert (recording.sfreq, recording.channels, recording.breaks) == (256, ("TP9", "AF7", "AF8", "TP10"), ())
    assert cues(recording) == {i: f"{markers[i]:.0f}" for i in np.flatnonzero(markers)}
