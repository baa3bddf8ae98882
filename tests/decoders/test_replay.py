from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.decoders.training import fit_decoder
from bcibench.dsp import filters
from bcibench.dsp.evidence import Evidence
from tests.support import experiment_of

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.core.errors.BcibenchWarning")
TRAINING = (
    "dataset.n_subjects=1",
    "dataset.n_runs=2",
    "dataset.trials_per_run=10",
    "preprocessing.causal=true",
)
METHODS = [
    ("dataset=motor",),
    ("model=hypercsp_svm", "preprocessing.resample=100", "preprocessing.notch=50"),
    ("dataset=motor", "alignment=riemann", "alignment.reference=past"),
    ("dataset=motor", "model=fuzzy_lda", "alignment=euclidean", "alignment.reference=first"),
    ("dataset=motor", "model=auto", "preprocessing.channels=[C3,Cz,C4]", "alignment=riemann"),
]


def decoder_of(*overrides):
    return fit_decoder(experiment_of(*TRAINING, *overrides))


def first_seconds(heads, decoder):
    return [replace(head, signal=head.signal[:, :2000]) for head in heads[: decoder.n_heads]]


@pytest.mark.parametrize("method", METHODS, ids=" ".join)
def test_any_chunk_size_gives_the_same_decisions_and_the_future_changes_none(method, new_run, shared_cache):
    decoder = decoder_of(*method, shared_cache)
    heads = first_seconds(new_run, decoder)
    whole = decoder.replay_recordings(heads, chunk=100, smoothing=0.5)
    assert len(whole) >= 22
    for chunk in 0.004, 0.028, 1.3:
        assert decoder.replay_recordings(heads, chunk=chunk, smoothing=0.5).equals(whole)
    cut = round(whole["time"][9] * 250)
    changed = [replace(h, signal=np.hstack([h.signal[:, :cut], 9 * h.signal[::-1, cut:]])) for h in heads]
    later = decoder.replay_recordings(changed, chunk=100, smoothing=0.5)
    assert later[:10].equals(whole[:10])
    assert later["score_left"][10] != whole["score_left"][10]


@pytest.mark.parametrize("method", METHODS[:2], ids=" ".join)
def test_replay_sees_what_training_saw(method, new_run, shared_cache):
    decoder = decoder_of(*method, shared_cache)
    heads = new_run[: decoder.n_heads]
    live = decoder.replay_recordings(heads, step=0.5)
    at_trial_ends = live[np.isclose((live["time"] + 0.25) % 6, 0.25, atol=0.02)]
    assert np.allclose(
        at_trial_ends["score_left"], decoder.predict_recordings([heads])["score_left"], atol=1e-5
    )


@pytest.mark.parametrize("target", [100, 160, 500])
def test_the_causal_resampler_is_scipys_filter_delayed(target):
    ratio = filters.resampling_ratio(250, target)
    data = np.r_[0, np.random.default_rng(0).standard_normal(999)][None]
    longer = max(ratio.numerator, ratio.denominator)
    taps = ratio.numerator * signal.firwin(20 * longer + 1, 1 / longer, window=("kaiser", 5.0))
    ours = filters.CausalResampler(ratio).push(data)
    assert ours.shape == (1, 4 * target)
    assert np.allclose(
        ours, signal.upfirdn(taps, data, ratio.numerator, ratio.denominator)[:, : 4 * target], atol=5e-3
    )


def test_the_smoother_fires_on_step_13():
    evidence = Evidence(2, 0.96)
    assert [evidence.add(np.array([0, 1]))[1] >= 0.7 for _ in range(13)] == [False] * 12 + [True]


def test_a_threshold_keeps_only_sure_decisions(new_run, shared_cache):
    decoder = decoder_of("dataset=motor", shared_cache)
    every, sure = (decoder.replay_recordings(new_run[:1], smoothing=0.8, threshold=t) for t in (0, 0.7))
    assert 0 < len(sure) < len(every) / 2
    assert sure[["score_left", "score_right"]].max(axis=1).min() >= 0.7


def test_the_command_warns_of_filters_that_look_ahead(cli, new_files, tmp_path, shared_cache):
    cli("train", "dataset=motor", *TRAINING[:3], shared_cache, f"decoder_path={tmp_path / 'd'}")
    printed = cli("replay", tmp_path / "d", new_files[0], "step=1")
    assert printed.out.startswith("time,prediction,score_left,score_right\n2.5,")
    assert "preprocessing.causal=true" in printed.err
    assert "must be a number" in cli.error("replay", tmp_path / "d", new_files[0], "chunk=big")


def test_a_bad_chunk_is_named(shared_cache):
    with pytest.warns(BcibenchWarning, match="only use those that are past"):
        stream = decoder_of("dataset=motor", "alignment=euclidean", shared_cache).stream()
    assert stream.push(np.empty((30, 0))) == []
    with pytest.raises(BcibenchError, match=r"\(1, 30\)"):
        stream.push(np.zeros((10, 30)))


def test_a_gap_is_not_blamed_on_an_unused_channel(shared_cache):
    decoder = decoder_of("dataset=motor", shared_cache)
    chunk = np.zeros((31, 10))
    chunk[0] = chunk[1, 5] = np.nan
    with pytest.warns(BcibenchWarning, match=r"Fp1 has a missing value at 0\.020 s"):
        decoder.stream(["spare", *decoder.channels]).push(chunk)


@pytest.mark.parametrize("damage", [np.nan, 7.0], ids=["missing", "frozen"])
@pytest.mark.parametrize("chunk", [0.028, 100])
def test_no_decision_rests_on_damage_and_the_signal_after_it_counts_as_new(
    damage, chunk, new_run, shared_cache
):
    decoder, head = decoder_of("dataset=motor", shared_cache), new_run[0]
    signal = head.signal[:, :3000].copy()
    signal[:, 1000:1250] = damage
    decided = decoder.replay_recordings([replace(head, signal=signal)], chunk)
    assert not decided["time"].between(4.11, 7.49).any()
    afresh = decoder.replay_recordings([replace(head, signal=signal[:, 1250:])], chunk)
    assert np.allclose(decided.loc[decided["time"] > 7, "score_left"], afresh["score_left"])


@pytest.mark.parametrize("method", [*METHODS[:2], ("dataset=motor", "preprocessing.window=1")], ids=" ".join)
def test_a_decision_per_cue_is_that_of_predict(method, new_run, shared_cache):
    decoder = decoder_of(*method, shared_cache)
    heads = new_run[: decoder.n_heads]
    cued, predicted = decoder.replay_recordings(heads, per_cue=True), decoder.predict_recordings([heads])
    assert cued[["onset", "prediction", "label"]].equals(predicted[["onset", "prediction", "label"]])
    assert np.allclose(cued["score_left"], predicted["score_left"], atol=1e-5)
    assert cued.attrs["scores"]["seconds_to_decision"] == pytest.approx(3, abs=0.02)


def test_a_cue_waits_for_the_threshold_until_its_time_out(new_run, shared_cache):
    decoder = decoder_of("dataset=motor", shared_cache)
    cued = decoder.replay_recordings(new_run[:1], per_cue=True, smoothing=0.8, threshold=0.75, timeout=4.5)
    answered, seconds = cued["prediction"] != "", cued["time"] - cued["onset"]
    assert (len(cued), 0 < answered.sum() < 8) == (8, True)
    assert (cued[["score_left", "score_right"]].max(axis=1) >= 0.75).equals(answered)
    assert seconds[answered].between(3.2, 4.5).all()
    assert np.allclose(seconds[~answered], 4.5)
    with pytest.raises(BcibenchError, match="needs 3 s"):
        decoder.stream(timeout=2)


def test_an_adaptive_decoder_learns_from_each_cue_only_after_answering_it(new_run, shared_cache):
    decoder, head = decoder_of("dataset=motor", "model=adaptive_qda", shared_cache), new_run[0]

    def scores(flipped):
        other = {"left": "right", "right": "left"}
        events = tuple(
            replace(e, label=other[e.label]) if n in flipped else e for n, e in enumerate(head.events)
        )
        table = decoder.replay_recordings(
            [replace(head, events=events)], per_cue=True, threshold=1, smoothing=0.5
        )
        return table["score_left"].to_numpy()

    plain, changed = scores(()), scores((3, 4, 5, 6, 7))
    assert np.array_equal(plain[:4], changed[:4])
    assert not np.array_equal(plain[4:], changed[4:])
    assert np.array_equal(plain, scores(()))  # the decoder itself has not changed


def test_a_stream_fills_in_a_bad_channel_as_predict_does(new_run, shared_cache):
    decoder, head = decoder_of("dataset=motor", "cleaning=channels", shared_cache), new_run[0]
    signal = head.signal.copy()
    signal[head.channels.index("Cz")] = np.nan
    broken = [replace(head, signal=signal)]
    with pytest.warns(BcibenchWarning, match=r"filled in from the other channels: Cz \(without values"):
        cued = decoder.replay_recordings(broken, per_cue=True)
    assert cued["prediction"][0] == ""  # its epoch lies in the seconds on which the channels are judged
    assert np.allclose(
        cued["score_left"][1:], decoder.predict_recordings([broken])["score_left"][1:], atol=1e-3
    )
