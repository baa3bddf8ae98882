from dataclasses import replace

import numpy as np
import pytest

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Event, Recording
from bcibench.dsp import filters
from bcibench.dsp.electrodes import standard_name, standard_names
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.head import DAMAGED, INTERRUPTED, OUTSIDE
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.windows import window_plan

RAW = Preprocessing(band=None, reference=None, epoch=(0, 1))


def ramp(onsets=(2, 5), seconds=10, **changes):
    """Sample i of channel c holds i + 1000 c, at 100 Hz."""
    signal = np.arange(seconds * 100.0) + 1000 * np.arange(3)[:, None]
    events = tuple(Event(onset, "left") for onset in onsets)
    return replace(Recording("a.edf", signal, 100, ("C3", "Cz", "C4"), events), **changes)


def test_epochs_are_half_open_unless_asked():
    settings = replace(RAW, epoch=(0.5, 3))
    assert cut_trials([ramp()], settings).data[0, 0, 0, [0, -1]].tolist() == [250, 499]
    assert cut_trials([ramp()], replace(settings, include_end=True)).data[0, 0, 0, -1] == 500


def test_the_baseline_may_lie_before_the_epoch_but_not_before_the_recording():
    trials = cut_trials([ramp(onsets=(0.1, 5))], replace(RAW, baseline=(-0.2, 0)))
    assert [row["onset"] for row in trials.rows] == [5]
    assert trials.data[0, 0, :, 0].tolist() == [10.5] * 3  # sample 500, less the mean of 480 to 499


def test_filter_gains():
    time = np.arange(6000) / 100
    sections = filters.iir_sections(100, 4, 32)
    for frequency, gain in (4, 0.5**0.5), (32, 0.5**0.5), (15, 1):
        sine = np.sqrt(2) * np.sin(2 * np.pi * frequency * time)[None]
        assert filters.filter_forward(sections, sine)[0][0, 1000:5000].std() == pytest.approx(gain, abs=1e-3)
        assert filters.filter_both_ways(sections, sine)[0, 1000:5000].std() == pytest.approx(
            gain**2, abs=1e-3
        )


def test_notch_removes_mains():
    hum = ramp(signal=np.tile(np.sin(2 * np.pi * 25 * np.arange(1000) / 100), (3, 1)), onsets=[5])
    assert np.abs(cut_trials([hum], replace(RAW, notch=25)).data).max() < 0.01


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        (["C3", "Cz", "C4"], False),
        ([f"E{n}" for n in range(18)], False),
        ([f"E{n}" for n in range(19)], True),
        ([f"E{n}-{('A1', 'A2')[n % 2]}" for n in range(32)], True),
        ([f"E{n}-{('F3', 'C3', 'P3', 'O1')[n % 4]}" for n in range(32)], False),
    ],
)
def test_the_automatic_reference_averages_only_a_large_cap_that_is_not_bipolar(channels, expected):
    signal = np.random.default_rng(0).normal(size=(len(channels), 1000))
    recording = replace(ramp(), signal=signal, channels=tuple(channels))
    data = cut_trials([recording], replace(RAW, reference="auto")).data
    assert np.allclose(data.sum(axis=2), 0, atol=1e-4) == expected


def test_each_head_is_referenced_on_its_own_kept_channels():
    loud = ramp(signal=ramp().signal * 7)
    data = cut_trials([ramp(), loud], replace(RAW, reference="average")).data
    assert data[0, :, :, 0].tolist() == [[-1000, 0, 1000], [-7000, 0, 7000]]
    named = cut_trials([ramp()], replace(RAW, reference=["cz"], channels=["C4"]))
    assert (named.channels, named.data[0, 0, 0, 0]) == (("C4",), 1000)


def test_resampling_keeps_the_timing():
    time = np.arange(1000) / 100
    sine = ramp(signal=np.tile(np.sin(2 * np.pi * 3.3 * time), (3, 1)))
    trial = cut_trials([sine], replace(RAW, resample=160)).data[1, 0, 0]
    assert np.allclose(trial, np.sin(2 * np.pi * 3.3 * (5 + np.arange(160) / 160)), atol=0.01)


def test_trials_past_the_end_or_across_a_break_are_dropped_and_counted():
    trials = cut_trials([ramp([2, 4.5, 6, 9.5], breaks=(500,))], RAW)
    assert [row["trial"] for row in trials.rows] == [0, 2]
    assert trials.dropped == {INTERRUPTED: 1, OUTSIDE: 1}


def test_no_filter_crosses_a_break():
    step = ramp([5], signal=np.tile(np.r_[np.full(500, 1e4), np.zeros(500)], (3, 1)), breaks=(500,))
    assert not cut_trials([step], replace(RAW, band=(8, 30))).data.any()


def test_heads_are_paired_by_onset():
    first, second = ramp([0, 1, 3, 4, 5, 6, 7]), ramp([0, 1, 2, 3.01, 4, 5, 7])
    trials = cut_trials([first, second], RAW)
    assert trials.data[:, 0, 0, 0].tolist() == [0, 100, 300, 400, 500, 700]
    assert trials.data[:, 1, 0, 0].tolist() == [0, 100, 301, 400, 500, 700]
    assert trials.dropped == {"missing in one of the heads": 2}


def test_blocks_become_windows_of_one_trial():
    block = ramp(events=(Event(1, "rest", 7.5),), blocks=True)
    trials = cut_trials([block], replace(RAW, window=2, step=1))
    assert trials.data[:, 0, 0, 0].tolist() == [100, 200, 300, 400, 500, 600]
    assert {(row["trial"], row["group"]) for row in trials.rows} == {(0, 0)}


def test_phases_are_distinct_pieces_that_share_a_group():
    trials = cut_trials([ramp()], replace(RAW, phases=3))
    assert trials.data.shape[-1] == 33
    assert trials.data[:, 0, 0, 0].tolist() == [200, 233, 266, 500, 533, 566]
    assert [(row["label"][-1], row["group"]) for row in trials.rows[2:4]] == [("3", 0), ("1", 1)]


@pytest.mark.parametrize(("seconds", "n_windows"), [(2, 17), (4, 49), (7, 97)])
@pytest.mark.parametrize("sfreq", [160, 250, 512])
def test_window_counts(seconds, n_windows, sfreq):
    assert len(window_plan(Preprocessing(window=1, step=0.0625), sfreq, seconds * sfreq)[0]) == n_windows


def test_reject_and_clean_baseline():
    spiked = ramp()
    spiked.signal[1, 520] = 1e6
    assert [row["onset"] for row in cut_trials([spiked], replace(RAW, reject=500)).rows] == [2]
    crowded = ramp(events=(Event(2, "a", 2), Event(5, "b", 1), Event(8, "a", 1)))
    kept = cut_trials([crowded], replace(RAW, epoch=(-2, 1), clean_baseline=True))
    assert [row["onset"] for row in kept.rows] == [2, 8]


def test_nan_costs_only_the_trial_that_it_touches():
    broken = ramp()
    broken.signal[2, 530] = np.nan
    trials = cut_trials([broken], replace(RAW, band=(8, 30)))
    assert [row["onset"] for row in trials.rows] == [2] and trials.dropped == {DAMAGED: 1}
    assert np.isfinite(trials.data).all()
    assert len(cut_trials([broken], replace(RAW, drop_channels=["C4"])).rows) == 2


def test_channel_names():
    names = ["C3..", "Fcz.", "FP1", "EEG C4-REF", "T3", " odd "]
    assert [standard_name(name) for name in names] == ["C3", "FCz", "Fp1", "C4", "T7", "odd"]
    with pytest.raises(BcibenchError, match=r"x\.edf has channels 'C3' and 'C3\.'"):
        standard_names(["C3", "C3."], "x.edf")
