"""Damage costs only what it touches, and what differs between recordings is settled for the whole study."""

import re
import sys

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.dsp.electrodes import has_position
from tests.planted import CHANNELS, SFREQ, Planted, assert_trials, save, store_of

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")


def files(path):
    return "dataset=files", f"dataset.path={path}"


def without(*trials):
    return np.setdiff1d(range(20), trials)


def test_a_few_nan_cost_their_trial_and_do_not_spread_through_the_filter(tmp_path):
    planted = Planted()
    intact = store_of(save(planted.raw(), tmp_path / "a_raw.fif"), {"band": (8, 30)}).trials("1")
    planted.signal[2, planted.samples[7] + 190 :][:3] = np.nan
    with pytest.warns(BcibenchWarning, match="Dropped 1 trial touching missing values"):
        holed = store_of(save(planted.raw(), tmp_path / "a_raw.fif"), {"band": (8, 30)}).trials("1")
    np.testing.assert_allclose(holed.data, intact.data[without(7)], atol=0.01)


def test_a_span_marked_as_bad_costs_its_trial_unless_it_is_kept(tmp_path):
    raw = (planted := Planted()).raw()
    raw.annotations.append([11, 19], 1, ["BAD_movement", "BAD_pop"], ch_names=[(), ("F4",)])
    save(raw, tmp_path / "a_raw.fif")
    assert_trials(store_of(tmp_path), planted, without(2, 4))
    assert_trials(store_of(tmp_path, keep_bad_spans=True), planted)
    assert len(store_of(tmp_path, {"drop_channels": ["F4"]}).table) == 19


def test_the_cues_after_a_pause_in_an_edf_file_stay_on_their_signal(tmp_path):
    planted, path = Planted(), tmp_path / "a.edf"
    # Recording stops for 10 s within the trial at 38 s.
    clock = planted.onsets + 10 * (planted.onsets >= 40)
    signals = [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
        for name, row in zip(CHANNELS, planted.signal, strict=True)
    ]
    cues = [
        edfio.EdfAnnotation(int(at), None, label) for at, label in zip(clock, planted.labels, strict=True)
    ]
    edfio.Edf(signals, annotations=cues).write(path)
    paused = re.sub(
        rb"\+([4-8]\d)\x14\x14", lambda found: b"+%d\x14\x14" % (int(found[1]) + 10), path.read_bytes()
    )
    path.write_bytes(paused.replace(b"EDF+C", b"EDF+D"))
    with pytest.warns(BcibenchWarning, match="Dropped 1 trial crossing a gap or pause"):
        assert_trials(store_of(path), planted, without(9))


def test_the_restart_flag_of_a_biosemi_amplifier_is_a_pause(tmp_path):
    planted = Planted()
    status = np.full(planted.signal.shape[1], 1 << 20)
    for at, code in zip(planted.samples, planted.codes, strict=True):
        status[at : at + 5] += code
    status[planted.samples[3] + SFREQ :][:SFREQ] += 1 << 16
    signals = [
        edfio.BdfSignal(row, SFREQ, label=name, physical_dimension="uV")
        for name, row in zip(CHANNELS, planted.signal, strict=True)
    ]
    full = -(2**23), 2**23 - 1
    signals.append(edfio.BdfSignal(status.astype(float), SFREQ, label="Status", physical_range=full))
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    assert_trials(store_of(tmp_path, events={1: "left", 2: "right"}), planted, without(3))


@pytest.mark.parametrize(
    ("n_channels", "first", "last"), [(64, "Fp1", "O2"), (128, "A1_of_128", "D32_of_128")]
)
def test_biosemi_s_sockets_get_the_sites_of_its_cap(tmp_path, n_channels, first, last):
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)][:n_channels]
    noise = np.random.default_rng(0).normal(0, 1e-5, (n_channels, 400))
    raw = mne.io.RawArray(noise, mne.create_info(names, 100, "eeg"), verbose="error")
    save(raw.set_annotations(mne.Annotations(0, 0, "cue")), tmp_path / "a_raw.fif")
    channels = store_of(tmp_path).channels
    assert (channels[0], channels[-1]) == (first, last)
    assert all(map(has_position, channels))
    assert store_of(tmp_path, biosemi_cap=False).channels == tuple(names)


@pytest.mark.parametrize(("cleaning", "n_channels"), [("none", 4), ("channels", 6)])
def test_people_who_each_lack_another_channel(tmp_path, cli, cleaning, n_channels):
    for seed, removed in enumerate([[], ["Pz"], ["F3"]]):
        save(Planted(seed).raw().drop_channels(removed), tmp_path / "study" / f"S{seed}_raw.fif")
    result = cli.run(*files(tmp_path / "study"), "dataset.pattern=S{subject}_raw.fif", f"cleaning={cleaning}")
    assert (result.summary["n_trials"], result.metrics["accuracy"]) == (60, 1)
    assert len(result.summary["signal"]["channels"]) == n_channels


def test_a_channel_without_values_in_one_recording_is_left_out(tmp_path):
    Planted().frame().to_csv(tmp_path / "1.csv")
    (dead := Planted(1)).signal[3] = np.nan
    save(dead.raw(), tmp_path / "2_raw.fif")
    store = store_of(tmp_path)
    assert (len(store.table), store.channels) == (40, ("C3", "C4", "Cz", "F3", "F4"))


def test_one_short_file_among_long_ones_is_a_block_too(tmp_path):
    for seed, (name, seconds) in enumerate([("a_rest", 20), ("a_task", 20), ("b_rest", 20), ("b_task", 7)]):
        Planted(seed).frame(marked=False)[: seconds * SFREQ].to_csv(tmp_path / f"{name}.csv")
    table = store_of(tmp_path, pattern="{subject}_{label}.csv").table
    assert table.groupby(["subject", "label"]).size().tolist() == [6, 6, 6, 2]


def test_the_default_epoch_is_fitted_to_stored_trials_and_a_typed_one_is_not(tmp_path, cli):
    planted = Planted()
    np.savez(tmp_path / "a.npz", X=planted.epochs(0, 2), y=planted.codes, fs=SFREQ, channels=CHANNELS)
    printed = cli("run", *files(tmp_path / "a.npz"), "figures=minimal")
    assert "stored from 0 to 2 s after the cue, so preprocessing.epoch is [0.5,2]" in printed.err
    assert cli.results()[0].metrics["accuracy"] == 1
    assert "stored epoch of 0 to 2 s" in cli.error(
        "run", *files(tmp_path / "a.npz"), "preprocessing.epoch=[0,3]"
    )


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (
            lambda rng: np.flatnonzero(rng.random(5000) > 0.07),
            r"23\d(\.\d)? Hz, which is no usual rate, as if",
        ),
        (lambda rng: np.repeat(range(1500), rng.integers(2, 5, 1500)), "of the rows repeat the EEG"),
    ],
    ids=["lost", "repeated"],
)
def test_a_rate_from_lost_or_repeated_rows_is_questioned(tmp_path, rows, note):
    kept = rows(rng := np.random.default_rng(0))
    frame = Planted().frame().iloc[kept]
    frame.assign(time=np.sort(kept / 250 + rng.uniform(0, 0.004, len(kept)))).to_csv(
        tmp_path / "a.csv", index=False
    )
    with pytest.warns(BcibenchWarning, match=note):
        store_of(tmp_path)


@pytest.mark.parametrize("name", ["a.npz", "a.csv"])
def test_a_row_for_each_trial_needs_its_shape(tmp_path, name):
    planted = Planted()
    rows = planted.epochs().reshape(20, -1)
    np.savez(tmp_path / "a.npz", X=rows, y=planted.labels)
    pd.DataFrame(rows).add_prefix("v").assign(label=planted.labels).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(BcibenchError, match=r"20 trials of 2304 values.*dataset\.trial_shape"):
        store_of(tmp_path / name, sfreq=SFREQ)
    assert_trials(store_of(tmp_path / name, sfreq=SFREQ, trial_shape=[6, 384]), planted)


def test_the_length_of_a_flattened_trial_is_proposed_from_its_seams(tmp_path, cli):
    walks = (
        np.random.default_rng(0).normal(0, 5, (60, 4, 48)).cumsum(axis=-1) + np.arange(60)[:, None, None] % 2
    )
    np.savez(tmp_path / "a.npz", X=walks.reshape(60, -1), y=np.arange(60) % 2, fs=64)
    assert "'dataset.trial_shape=[4,48]'" in cli("inspect", tmp_path / "a.npz").out


def test_five_rows_of_300_000_columns_are_five_channels(tmp_path):
    signal = np.random.default_rng(0).integers(-50, 50, (5, 300_000))
    (tmp_path / "rest.csv").write_text("\n".join(",".join(map(str, row)) for row in signal.tolist()))
    trials = store_of(tmp_path, pattern="{label}.csv", sfreq=1000).trials("1")
    np.testing.assert_array_equal(np.hstack(trials.data[:, 0]), signal)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows would write out the whole file")
def test_an_edf_file_of_41_gb_is_refused_before_it_is_read(tmp_path, cli, monkeypatch):
    file = save(Planted().raw(), tmp_path / "a.edf")
    with file.open("r+b") as edf:
        edf.seek(236)
        edf.write(b"26000000")
        edf.truncate(41 * 10**9)  # a hole, which takes no room on the disk
    monkeypatch.setattr("bcibench.datasets.base.file_digest", lambda _: pytest.fail("It was read through"))
    message = cli.error("run", *files(file))
    file.unlink()
    assert re.search(r"a\.edf claims .* over the limit of 8 GB", message)


def test_resampling_to_ten_megahertz_is_refused_against_a_limit(tmp_path, cli):
    file = save(Planted().raw(), tmp_path / "a_raw.fif")
    assert "The limit is 100 times" in cli.error("run", *files(file), "preprocessing.resample=10000000")
