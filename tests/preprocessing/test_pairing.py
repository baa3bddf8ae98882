"""Heads on clocks of their own are matched cue for cue, or refused."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Event, Recording
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.pairing import pair_events
from bcibench.preprocessing.settings import Preprocessing


def head(times, labels, lost=(), **fields):
    """Each event's `group` is the number of its cue."""
    marks = enumerate(zip(times, labels, strict=True))
    events = tuple(Event(float(t), str(label), group=cue) for cue, (t, label) in marks if cue not in lost)
    return Recording("head", np.zeros((1, 10)), 250.0, ("Cz",), events, **fields)


def cues(pairing):
    return [tuple(event.group for event in events) for events in pairing.events]


@pytest.mark.parametrize("seed", range(40))
def test_an_offset_a_drift_and_missed_markers_are_matched_cue_for_cue(seed):
    rng = np.random.default_rng(seed)
    n_cues, interval, share = [(40, 5.0, 0.5), (200, 8.0, 0.5), (900, 0.18, 0.15), (24, 60.0, 0.5)][seed % 4]
    times = 30 + np.cumsum(interval * (1 + rng.choice([0, 0.3]) * rng.random(n_cues)))
    labels = rng.random(n_cues) < share
    offset, drift = rng.choice([interval, rng.uniform(-25, 25)]), rng.choice([-5e-4, 5e-4])
    own = (times - offset) / (1 + drift) + rng.uniform(-0.004, 0.004, n_cues)
    lost = rng.choice(n_cues, 3, replace=False)
    starts = [{"started": 1e9}, {"started": 1e9 + round(offset)}] if rng.random() < 0.5 else [{}, {}]
    pairing = pair_events(
        [head(times, labels, lost[:1], **starts[0]), head(own, labels, lost[1:], **starts[1])]
    )
    assert cues(pairing) == [(cue, cue) for cue in range(n_cues) if cue not in lost]
    assert pairing.n_unpaired == 3
    assert 1 / pairing.paces[1] - 1 == pytest.approx(drift, abs=3e-5)


def test_a_sequence_that_repeats_itself_needs_the_start_times():
    times, labels = 5.0 * np.arange(40), np.arange(40) % 2
    first, late = head(times, labels), head(times - 13.3, labels, lost=range(3))
    with pytest.raises(BcibenchError, match="several offsets fit"):
        pair_events([first, late])
    pairing = pair_events([replace(first, started=1e9), replace(late, started=1e9 + 13)])
    assert cues(pairing) == [(cue, cue) for cue in range(3, 40)]


@pytest.mark.parametrize("jitter", [0, 2])
def test_the_markers_of_another_recording_are_refused(jitter):
    rng = np.random.default_rng(0)
    heads = [head(np.cumsum(5 + jitter * rng.random(60)), rng.integers(2, size=60)) for _ in range(2)]
    with pytest.raises(BcibenchError, match="cannot be put on one clock: at best"):
        pair_events(heads)


def clock_signal(start, seconds, events, pace=1.0, **fields):
    """Its samples are the true time."""
    signal = start + np.arange(seconds * 250)[None] / 250 / pace
    return Recording("head", signal, 250.0, ("Cz",), tuple(events), blocks=True, own_clock=True, **fields)


def test_windows_of_long_blocks_stay_together():
    plain, block = Preprocessing(band=None, reference=None), [Event(0, "a", 60)]
    whole = [clock_signal(start, 60, block, started=1e9 + start) for start in (0, 7)]
    cut = cut_trials(whole, plain)
    assert len(cut.data) == 21
    np.testing.assert_allclose(cut.data[:, 0], cut.data[:, 1], atol=0.004)

    onsets = {10: "a", 120: "b", 235: "b", 340: "a"}
    drifting = [
        clock_signal(start, 450, [Event((t - start) * pace, c, 100) for t, c in onsets.items()], pace)
        for start, pace in ((0, 1.0), (3, 1.0005))
    ]
    cut = cut_trials(drifting, plain)
    np.testing.assert_allclose(cut.data[:, 0], cut.data[:, 1], atol=0.006)

    unknown = [clock_signal(0, seconds, [Event(0, "a", seconds)]) for seconds in (60, 62)]
    assert "lengths differ by 2.00 s" in cut_trials(unknown, plain).notes[0]


def test_files_that_start_five_seconds_apart(cli, tmp_path):
    rng, folder = np.random.default_rng(0), tmp_path / "study"
    folder.mkdir()
    onsets, labels = 12 + 5 * np.arange(20), rng.permutation(["left", "right"] * 10)
    for name, late in ("anna", 0), ("ben", 5):
        info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
        raw = mne.io.RawArray(rng.normal(0, 1e-5, (3, 11500)), info, verbose="error")
        raw.set_meas_date(1_600_000_000 + late).set_annotations(mne.Annotations(onsets - late, 0, labels))
        raw.save(folder / f"pair1_{name}_raw.fif", verbose="error")
    pattern = "dataset.pattern=pair1_{head}_raw.fif"
    assert pattern in cli("inspect", folder).out
    printed = cli("run", "dataset=files", f"dataset.path={folder}", pattern, "figures=minimal")
    assert "offset +5.000 s (+5 s by the start times), drift +0" in " ".join(printed.err.split())
    assert cli.results()[0].summary["n_trials"] == 20
