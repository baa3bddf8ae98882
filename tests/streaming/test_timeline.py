import numpy as np
import pytest

from bcibench.streaming.timeline import Timeline

SFREQ = 250


def received(stamps, chunk):
    timeline, gaps = Timeline(1, SFREQ), []
    for start in range(0, len(stamps), chunk):
        own = stamps[start : start + chunk]
        gaps += timeline.add(np.arange(start, start + len(own), dtype=float)[None], own)
    return timeline.take(0, timeline.end)[0], gaps


@pytest.mark.parametrize("chunk", [1, 12, 5000])
@pytest.mark.parametrize("n_lost", [1, 30])
def test_lost_samples_stand_as_nan_where_they_were(chunk, n_lost):
    signal, gaps = received(np.delete(100 + np.arange(1000) / SFREQ, slice(400, 400 + n_lost)), chunk)
    assert np.flatnonzero(np.isnan(signal)).tolist() == list(range(400, 400 + n_lost))
    assert (len(signal), gaps) == (1000, [pytest.approx(n_lost / SFREQ)])


@pytest.mark.parametrize("seed", range(5))
def test_the_jitter_and_drift_of_a_wireless_headset_are_no_loss_but_a_dropout_is(seed):
    late = np.repeat(np.random.default_rng(seed).uniform(0, 0.04, 1000), 12)
    late[3000:3012] += 0.06  # the sender's computer was busy
    stamps = np.arange(12_000) / SFREQ * 1.0005 + late
    assert received(stamps, 12)[1] == []
    (gap,) = received(np.delete(stamps, slice(6000, 6120)), 12)[1]
    assert gap == pytest.approx(120 / SFREQ, abs=0.03)


@pytest.mark.parametrize(("leap", "n_lost"), [(-500, 1), (1e9, 60 * SFREQ)])
def test_a_clock_that_leaps_breaks_the_signal_without_filling_the_memory(leap, n_lost):
    stamps = np.arange(1000) / SFREQ + np.repeat([0, leap], 500)
    assert np.isnan(received(stamps, 10)[0]).sum() == n_lost


@pytest.mark.parametrize(("rate", "said"), [(250.1, None), (200, 200), (500, 500)])
def test_a_rate_that_the_stamps_contradict_is_said_once(rate, said):
    timeline = Timeline(1, SFREQ)
    timeline.add(np.zeros((1, 3000)), np.arange(3000) / rate)
    assert timeline.other_rate() == (said and pytest.approx(said, rel=0.01))
    assert timeline.other_rate() is None
