"""Bad channels and blinks go, and what the brain did stays."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt

import bcibench
from bcibench.core.recording import Event, Recording
from bcibench.dsp.electrodes import cap_channels, positions
from bcibench.preprocessing.bad_channels import channel_faults, interpolation_weights
from bcibench.preprocessing.cleaning import Cleaning
from bcibench.readers.recordings import read_recordings
from bcibench.readers.settings import ReadSettings
from tests.support import findings_of, write_raw

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")
NAMES, SFREQ, N_TIMES = tuple(cap_channels(32)), 100, 8300
TIMES = np.arange(N_TIMES) / SFREQ
C3, C4 = NAMES.index("C3"), NAMES.index("C4")


def field(site, width):
    """(n_channels, 1): the reach of a source below this electrode."""
    return np.exp(-((positions(NAMES) - positions([site])) ** 2).sum(axis=1, keepdims=True) / width)


def brain(seed=0):
    """Smooth fields of noise, and a mu rhythm that a cue every 4 s silences on one side."""
    rng = np.random.default_rng(seed)
    signal = sum(field(name, 1) * rng.normal(0, 3, N_TIMES) for name in NAMES)
    signal += rng.normal(0, 1, signal.shape)
    labels = rng.permutation(["left", "right"] * 10)
    events = tuple(Event(2.0 + 4 * i, str(label), 3.0) for i, label in enumerate(labels))
    for site, label, hz in ("C3", "right", 10), ("C4", "left", 11):
        is_off = np.any([(e.onset <= TIMES) & (e.onset + 3 > TIMES) for e in events if e.label == label], 0)
        signal += field(site, 0.5) * 15 * np.sin(2 * np.pi * hz * TIMES) * ~is_off
    return Recording("a", signal, SFREQ, NAMES, events)


def blinks(seed=0):
    starts = np.random.default_rng(seed).uniform(0, 83, 25)
    return 300 * np.exp(-(((TIMES[:, None] - starts) / 0.1) ** 2)).sum(axis=1)


def spoilt(recording, row, values):
    signal = recording.signal.copy()
    signal[row] = values
    return replace(recording, signal=signal)


def in_band(signal, low, high):
    return sosfiltfilt(butter(4, [low, high], "bandpass", fs=SFREQ, output="sos"), signal)


FAULTS = {
    "flat": lambda own: 5.0,
    "railed": lambda own: own.clip(-8, 8),
    "wild": lambda own: np.random.default_rng(1).normal(0, 300, N_TIMES),
    "without values": lambda own: np.nan,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_is_found_and_rebuilt_from_its_neighbours(fault):
    sound = brain()
    cleaned, repairs = Cleaning().apply(spoilt(sound, C3, FAULTS[fault](sound.signal[C3])))
    assert [(r.channel, r.fault, r.action) for r in repairs] == [("C3", fault, "interpolated")]
    assert np.corrcoef(cleaned.signal[C3], sound.signal[C3])[0, 1] > 0.97
    np.testing.assert_allclose(np.delete(cleaned.signal, C3, 0), np.delete(sound.signal, C3, 0), atol=1e-4)


def test_blinks_offsets_and_drift_are_no_fault_of_a_channel():
    sound = brain()
    signal = sound.signal + field("Fpz", 0.5) * blinks() + np.arange(32)[:, None] * (1000 + TIMES)
    assert channel_faults(replace(sound, signal=signal), range(32)) == {}


def test_a_channel_that_the_file_marks_is_repaired_too(tmp_path):
    raw = mne.io.read_raw(write_raw(brain(), tmp_path / "a_raw.fif"), verbose="error")
    raw.info["bads"] = ["C4"]
    raw.save(tmp_path / "b_raw.fif", verbose="error")
    (repair,) = Cleaning().apply(*read_recordings(tmp_path / "b_raw.fif", ReadSettings()))[1]
    assert (repair.channel, repair.fault, repair.action) == ("C4", "marked as bad", "interpolated")


def test_interpolation_is_that_of_mne():
    signal = brain().signal[:, :50]
    raw = mne.io.RawArray(signal.copy(), mne.create_info(list(NAMES), SFREQ, "eeg"), verbose="error")
    raw.set_montage("biosemi32").info["bads"] = ["C3"]
    theirs = raw.interpolate_bads(origin=(0, 0, 0.04), verbose="error").get_data()[C3]
    ours = interpolation_weights([name for name in NAMES if name != "C3"], ["C3"]) @ np.delete(signal, C3, 0)
    np.testing.assert_allclose(ours[0], theirs, atol=0.05 * theirs.std())


def test_without_positions_a_bad_channel_becomes_the_mean_of_the_others():
    unnamed = replace(spoilt(brain(), 0, 0.0), channels=tuple(f"col{i}" for i in range(32)))
    cleaned, (repair,) = Cleaning().apply(unnamed)
    assert repair.action == "replaced by the mean of the others"
    np.testing.assert_allclose(cleaned.signal[0], unnamed.signal[1:].mean(axis=0), atol=1e-4)


@pytest.mark.parametrize("has_eog", [False, True])
def test_planted_blinks_go_and_the_mu_rhythm_stays(has_eog):
    sound, spread = brain(), field("Fpz", 0.5)
    eog = (blinks() + np.random.default_rng(2).normal(0, 3, N_TIMES))[None] if has_eog else None
    blinking = replace(sound, signal=sound.signal + spread * blinks(), eog=eog)
    cleaned, (repair,) = Cleaning(eyes=True).apply(blinking)
    assert (repair.channel == "EOG", repair.action) == (has_eog, "regressed out")
    left = np.polyfit(in_band(blinks(), 0.5, 20), in_band(cleaned.signal, 0.5, 20).T, 1)[0]
    assert np.abs(left).max() < 0.03 * spread.max()
    ours, planted = (in_band(recording.signal[[C3, C4]], 9, 12) for recording in (cleaned, sound))
    assert (ours - planted).std() < 0.02 * planted.std()


def test_cleaning_reads_no_label_and_spreads_no_damage():
    blinking = spoilt(replace(brain(), signal=brain().signal + field("Fpz", 0.5) * blinks()), C3, 0.0)
    blinking.signal[:, 4000:4025] = np.nan
    cleaned, without = (Cleaning(eyes=True).apply(r)[0] for r in (blinking, replace(blinking, events=())))
    np.testing.assert_array_equal(cleaned.signal, without.signal)
    np.testing.assert_array_equal(np.isnan(cleaned.signal), np.isnan(blinking.signal))


def test_without_eog_or_frontal_electrodes_the_eyes_are_left_and_it_is_said(tmp_path, cli):
    rows = [NAMES.index(name) for name in ("C3", "Cz", "C4", "Pz")]
    write_raw(
        replace(brain(), signal=brain().signal[rows], channels=("C3", "Cz", "C4", "Pz")), tmp_path / "a.fif"
    )
    printed = cli(
        "run", "dataset=files", f"dataset.path={tmp_path}/a.fif", "cleaning=eyes", "figures=minimal"
    )
    assert "Blinks and gaze were not removed from a.fif" in printed.err


@pytest.fixture
def study(tmp_path):
    """Two recordings, each with another bad channel."""
    (folder := tmp_path / "study").mkdir()
    write_raw(spoilt(brain(0), C3, 0.0), folder / "1_raw.fif")
    write_raw(spoilt(brain(1), C4, FAULTS["wild"](None)), folder / "2_raw.fif")
    return "dataset=files", f"dataset.path={folder}"


def test_a_run_names_bad_channels_and_with_cleaning_repairs_and_declares_them(study, cli):
    advice = "C3 is flat in 1_raw.fif, C4 is noisy in 2_raw.fif. Repair them with cleaning=channels"
    assert advice in cli("run", *study, "figures=minimal").err
    (plain,) = cli.results()
    result = cli.run(*study, "cleaning=channels")
    assert result.metrics["accuracy"] == 1
    assert (plain.summary["sees_test_trials"], result.summary["sees_test_trials"]) == (False, True)
    table = pd.read_csv(result.path / "cleaning.csv")[["file", "channel", "fault", "action"]]
    assert table.to_numpy().tolist() == [
        ["1_raw.fif", "C3", "flat", "interpolated"],
        ["2_raw.fif", "C4", "wild", "interpolated"],
    ]


def test_cleaned_trials_are_cached(study, cli, monkeypatch):
    cli.run(*study, "cleaning=eyes")
    monkeypatch.setattr(Cleaning, "apply", lambda *_: pytest.fail("It was cleaned again"))
    printed = cli("run", *study, "cleaning=eyes", "seed=1", "figures=minimal")
    assert "Blinks and gaze were regressed out of 2 recording(s)" in printed.err


def test_a_saved_decoder_cleans_a_new_recording_but_no_stream(study, cli, tmp_path):
    trained = cli("train", *study, "cleaning=eyes", f"decoder_path={tmp_path / 'decoder'}")
    assert (trained.code, "a stream or a replay cannot" in trained.err) == (0, True)
    new = spoilt(brain(2), C3, FAULTS["wild"](None))
    lacking = replace(new, signal=new.signal[1:], channels=NAMES[1:])
    predictions = bcibench.load_decoder(tmp_path / "decoder").predict(
        write_raw(lacking, tmp_path / "n_raw.fif")
    )
    assert list(predictions["prediction"]) == [event.label for event in new.events]
    assert "cleaning=none" in cli("replay", tmp_path / "decoder", tmp_path / "study" / "1_raw.fif").err


def test_the_learning_analysis_no_longer_takes_more_blinking_for_a_marker(tmp_path, shared_cache):
    for run in range(8):
        sound = brain(run)
        blinking = sound.signal + field("Fpz", 0.5) * blinks(run) * (1 + run) / 8
        write_raw(replace(sound, signal=blinking), tmp_path / f"{run}_raw.fif")
    words = "analysis=learning", "analysis.measures=[power]", "dataset=files", f"dataset.path={tmp_path}"
    large = {}
    for cleaning in "none", "eyes":
        large[cleaning] = findings_of(*words, f"cleaning={cleaning}", shared_cache).tables["blocks"]["large"]
    assert large["none"].iloc[-1] > 0.3
    assert large["eyes"].max() == 0
