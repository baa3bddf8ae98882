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
    with pytest.raises(BcibenchError, match="Fp1 has a missing value"):
        stream.push(np.full((30, 10), np.nan))


def test_a_gap_is_not_blamed_on_an_unused_channel(shared_cache):
    decoder = decoder_of("dataset=motor", shared_cache)
    chunk = np.zeros((31, 10))
    chunk[0] = chunk[1, 5] = np.nan
    with pytest.raises(BcibenchError, match=r"Fp1 has a missing value at 0\.020 s"):
        decoder.stream(["spare", *decoder.channels]).push(chunk)
