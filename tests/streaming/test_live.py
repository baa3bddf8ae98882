"""Over real LSL, which conftest.py keeps on loopback."""

import io
import subprocess
import time
import uuid
from concurrent.futures import Future
from dataclasses import replace
from threading import Event, Thread

import numpy as np
import pandas as pd
import pylsl
import pytest

import bcibench
from bcibench.datasets.files import Files
from bcibench.decoders.stream import Stream
from bcibench.decoders.training import fit_decoder
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.settings import Preprocessing
from tests.support import BCIBENCH, experiment_of, write_raw

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")
TRAINING = "dataset.n_subjects=1", "dataset.n_runs=2", "preprocessing.causal=true"
FEW = "preprocessing.channels=[C3,Cz,C4]"


@pytest.fixture
def name():
    return f"eeg {uuid.uuid4().hex[:8]}"


@pytest.fixture
def beside():
    """Calls a function in another thread, which cannot hold the suite up, and whose error fails the test."""
    started = []

    def start(function, *arguments, **named):
        def work():
            try:
                future.set_result(function(*arguments, **named))
            except Exception as error:
                future.set_exception(error)

        started.append(future := Future())
        Thread(target=work, daemon=True).start()
        return future

    yield start
    for future in started:
        future.result(20)


def last_run(experiment, folder, seconds=30):
    """A file for each head."""
    heads = experiment.dataset.load(experiment.dataset.runs()[-1])
    events = tuple(event for event in heads[0].events if event.onset < seconds - 4)
    short = [replace(h, signal=h.signal[:, : round(seconds * h.sfreq)], events=events) for h in heads]
    return [write_raw(head, folder / f"head{number}_raw.fif") for number, head in enumerate(short)]


@pytest.fixture(scope="module")
def imagery(shared_cache, tmp_path_factory):
    """A decoder of three channels, and a file for it."""
    experiment = experiment_of("dataset=motor", *TRAINING, FEW, "feature.n_components=2", shared_cache)
    return fit_decoder(experiment), last_run(experiment, tmp_path_factory.mktemp("imagery"))[0]


def trials_of(path, **settings):
    dataset = Files(path=str(path), events={"left": "left", "right": "right"}, **settings)
    return cut_trials(dataset.load(dataset.runs()[0]), Preprocessing())


def amplifier(name, unit="microvolts", labels=("C3", "Cz", "C4")):
    info = pylsl.StreamInfo(name, "EEG", len(labels), 250, "float32", "")
    info.set_channel_labels(list(labels))
    info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


def noise(n_times, n_channels=3):
    return np.random.default_rng(n_times).normal(0, 10, (n_times, n_channels)).astype(np.float32)


def test_play_into_record_gives_the_files_trials(imagery, name, beside, cli, tmp_path):
    beside(bcibench.play, imagery[1], name=name, speed=50)
    printed = cli("record", tmp_path / "session.vhdr", f"stream={name}", "duration=30")
    assert "bcibench train dataset=files" in printed.out
    recorded, original = trials_of(tmp_path / "session.vhdr"), trials_of(imagery[1])
    assert (recorded.rows, recorded.channels) == (original.rows, original.channels)
    assert np.allclose(recorded.data, original.data, atol=1e-3)


@pytest.mark.parametrize(
    "method",
    [("dataset=motor", FEW), ("dataset=ssvep", "model=cca"), ("dataset=hyper", "model=hypercsp_svm")],
    ids=["imagery", "ssvep", "pair"],
)
def test_play_into_live_gives_replays_decisions(method, name, beside, cli, shared_cache, tmp_path):
    words = *method, *TRAINING, shared_cache
    cli("train", *words, f"decoder_path={tmp_path / 'decoder'}")
    files, options = last_run(experiment_of(*words), tmp_path), ["step=0.5", "smoothing=0.5"]
    beside(bcibench.play, *files, name=name, speed=50)
    live = cli("live", tmp_path / "decoder", f"stream={name}", "duration=30", *options)
    replayed = cli("replay", tmp_path / "decoder", *files, *options)
    assert (live.code, len(live.out.splitlines()) > 50) == (0, True), live.err
    pd.testing.assert_frame_equal(*(pd.read_csv(io.StringIO(own.out)) for own in (live, replayed)), atol=1e-5)
    assert "Hit rate" in live.err.splitlines()[-1]
    assert live.err.splitlines()[-1] == replayed.err.splitlines()[-1]
    (saved,) = (cli.output_dir / "live").iterdir()
    assert len(pd.read_csv(saved / "decisions.csv")) == len(live.out.splitlines()) - 1
    heard = bcibench.load_decoder(tmp_path / "decoder").replay(
        *sorted(saved.glob("*.vhdr")), step=0.5, smoothing=0.5
    )
    assert np.allclose(
        heard.filter(like="score_"), pd.read_csv(saved / "decisions.csv").filter(like="score_"), atol=1e-3
    )


def test_cue_locked_decisions_on_a_real_speller_are_those_of_predict(real_data, name, beside, tmp_path):
    file = real_data / "p300-gtec" / "S1.mat"
    study = "dataset=files", f"dataset.path={file}", "dataset.events={-1:nontarget,1:target}", "paradigm=erp"
    decoder = fit_decoder(experiment_of(*study, "preprocessing.causal=true", f"output_dir={tmp_path}"))
    beside(bcibench.play, file, name=name, speed=200)
    live = bcibench.live(decoder, name, markers=f"{name}-markers", wait=1, output_dir=tmp_path)
    predicted = decoder.predict(file)
    assert len(live) == len(predicted) == 1200
    assert live[["onset", "prediction", "label"]].equals(predicted[["onset", "prediction", "label"]])
    assert np.allclose(live["score_target"], predicted["score_target"], atol=1e-4)


def test_decisions_are_published_as_messages_and_the_streams_description_is_believed(
    imagery, name, beside, tmp_path
):
    decoder, outlet, signal = (
        imagery[0],
        amplifier(name, "V", ("EEG C4", "ACC_X", "C3", "Cz")),
        noise(1000, 4),
    )
    session = beside(bcibench.live, decoder, name, duration=4, messages={"left": "yes"}, output_dir=tmp_path)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{name}-decisions", timeout=60)[0], recover=False)
    inlet.open_stream(60)
    assert outlet.wait_for_consumers(60)
    outlet.push_chunk(signal[:625] * 1e-6, pylsl.local_clock() + 100)
    (expected,) = decoder.stream().push(signal[:625, [2, 3, 0]].T)
    assert inlet.pull_sample(60)[0] == [{"left": "yes", "right": "right"}[expected.prediction]]
    outlet.push_chunk(signal[625:] * 1e-6, pylsl.local_clock() + 102)
    assert session.result()["score_left"][0] == pytest.approx(expected.scores["left"], abs=1e-4)


def test_lost_samples_a_stall_and_a_new_sender_are_said_and_outlived(imagery, name, beside, tmp_path):
    def send():
        outlet, start = amplifier(name), pylsl.local_clock() + 100
        assert outlet.wait_for_consumers(60)
        outlet.push_chunk(noise(750), start + 749 / 250)
        outlet.push_chunk(noise(750), start + 1524 / 250)  # 25 are lost
        while not any("stalled" in str(note.message) for note in notes):
            time.sleep(0.05)
        del outlet
        outlet = amplifier(name)
        assert outlet.wait_for_consumers(60)
        outlet.push_chunk(noise(750), start + 2499 / 250)  # from 7 s on
        while outlet.have_consumers():
            time.sleep(0.05)

    with pytest.warns(bcibench.BcibenchWarning) as notes:
        beside(send)
        table = bcibench.live(
            imagery[0], name, markers=[], duration=10, wait=60, step=0.5, output_dir=tmp_path
        )
    assert table["time"].round(2).tolist() == [2.5, 3.0, 5.6, 6.1, 9.5, 10.0]
    said = " ".join(str(note.message) for note in notes)
    assert all(words in said for words in ("lost 0.1 s", "has stalled", "has gone", "is back"))


def test_a_decoder_too_slow_for_its_step_passes_over_old_signal(imagery, name, beside, monkeypatch, tmp_path):
    push, outlet = Stream.push, amplifier(name)

    def send():
        assert outlet.wait_for_consumers(60)
        outlet.push_chunk(noise(625), start := pylsl.local_clock())
        is_deciding.wait(60)
        time.sleep(1)
        outlet.push_chunk(noise(250), start + 1)
        time.sleep(0.2)
        has_sent.set()

    def slow_once(stream, chunk, decide=True):
        decisions = push(stream, chunk, decide)
        if decisions and outlet.have_consumers() and not is_deciding.is_set():
            is_deciding.set()
            has_sent.wait(60)
        return decisions

    is_deciding, has_sent = Event(), Event()
    monkeypatch.setattr(Stream, "push", slow_once)
    beside(send)
    with pytest.warns(bcibench.BcibenchWarning, match="passed over"):
        table = bcibench.live(imagery[0], name, markers=[], duration=3.5, step=0.1, output_dir=tmp_path)
    assert table["time"][0] == 2.5
    assert not table["time"].between(2.55, 3.2).any()


def test_live_ends_in_order_when_its_sender_is_killed(imagery, name, tmp_path):
    sender = subprocess.Popen(
        [*BCIBENCH, "play", imagery[1], f"name={name}", "speed=4"], stderr=subprocess.DEVNULL
    )
    try:
        assert pylsl.resolve_byprop("name", name, timeout=120)
        with pytest.warns(bcibench.BcibenchWarning, match="has gone"):
            kill = lambda _, rows: rows and sender.kill()  # noqa: E731
            table = bcibench.live(imagery[0], name, wait=1, output_dir=tmp_path, observer=kill)
    finally:
        sender.kill()
        sender.wait()
    assert 0 < len(table) < 100
    assert np.allclose(table["score_left"], imagery[0].replay(imagery[1])["score_left"][: len(table)])


def test_a_killed_recording_holds_all_that_it_was_sent(name, tmp_path):
    outlet, file, signal = amplifier(name), tmp_path / "session.vhdr", noise(1000)
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", ""))
    recorder = subprocess.Popen(
        [*BCIBENCH, "record", file, f"stream={name}", "wait=60"], stderr=subprocess.DEVNULL
    )
    try:
        assert outlet.wait_for_consumers(120)
        start = pylsl.local_clock()
        markers.push_sample(["left, ü"], start + 1)
        time.sleep(0.2)
        outlet.push_chunk(signal, start + 999 / 250)
        while file.with_suffix(".eeg").stat().st_size < signal.nbytes:
            assert recorder.poll() is None
            time.sleep(0.05)
    finally:
        recorder.kill()
        recorder.wait()
    dataset = Files(path=str(file))
    (recording,) = dataset.load(dataset.runs()[0])
    assert np.allclose(recording.signal, signal.T, atol=1e-4)
    assert [(event.onset, event.label) for event in recording.events] == [(1, "left, ü")]


def test_record_looks_at_the_channels_and_then_gives_balanced_cues(name, beside, cli, tmp_path):
    outlet, signal = amplifier(name), noise(20 * 250) * np.float32([1, 0, 1])
    beside(lambda: outlet.wait_for_consumers(60) and outlet.push_chunk(signal, pylsl.local_clock() + 100))
    cues = "cues=[left,right]", "trials=3", "task=1", "pause=0.5", "seed=1"
    printed = cli("record", tmp_path / "s.vhdr", f"stream={name}", *cues)
    assert "Cz    0.0 uV flat" in printed.err
    dataset = Files(path=str(tmp_path / "s.vhdr"))
    events = dataset.load(dataset.runs()[0])[0].events
    assert [f"Cue: {event.label}" for event in events] == [
        line for line in printed.err.splitlines() if "Cue" in line
    ]
    assert sorted(event.label for event in events) == ["left"] * 3 + ["right"] * 3
    assert all(1.4 < gap < 2.6 for gap in np.diff([event.onset for event in events]))
    assert "never overwritten" in cli.error("record", tmp_path / "s.vhdr", f"stream={name}")


def test_what_cannot_work_is_refused_at_the_start(imagery, name, cli, tmp_path):
    decoder, outlet = imagery[0], amplifier(name, labels=("C3", "Cz", "Oz"))
    assert f"{name} (EEG, 3 channels at 250 Hz)" in cli.error("record", tmp_path / "s.vhdr")
    with_eyes = replace(decoder, preprocessing=replace(decoder.preprocessing, cleaning={"eyes": True}))
    for given, settings, message in (
        (decoder, {"stream": f"{name}x", "wait": 0}, f"Did you mean '{name}'"),
        (decoder, {"stream": name}, "no channel 'C4'"),
        (decoder, {"stream": name, "markers": [], "per_cue": True}, "needs a stream of cues"),
        (with_eyes, {"stream": name}, "look ahead"),
    ):
        with pytest.raises(bcibench.BcibenchError, match=message):
            bcibench.live(given, **settings, output_dir=tmp_path)
    assert not outlet.have_consumers()
    assert not list(tmp_path.glob("live/*"))
