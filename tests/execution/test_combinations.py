"""Every feature with every model: it runs, or it is refused before any data is read."""

import numpy as np
import pytest

from bcibench.config.build import build
from bcibench.core.errors import BcibenchError
from bcibench.evaluation.loop import evaluate
from bcibench.trials.store import TrialStore
from tests.support import (
    choices_for_trials,
    composer,
    config_of,
    experiment_of,
    is_at_chance,
    needs_flicker,
    needs_pair,
    quick,
    summary_of,
)

FEATURES, MODELS = composer().choices("feature"), choices_for_trials("model")
PLAIN_MODELS = [name for name in MODELS if name.partition("_")[0] not in FEATURES or name in FEATURES]
TAKE_ANY_FEATURE = ("lda", "svm", "knn", "logreg", "ffnn", "lvq")
TINY = (
    "dataset.n_subjects=1",
    "dataset.n_runs=2",
    "dataset.trials_per_run=10",
    "evaluation=holdout",
    "evaluation.test_runs=[2]",
)
CHANNELS = "preprocessing.channels=[FC5,FC1,FC2,FC6,C3,Cz,C4,CP5,CP1,CP2,CP6]"


def runs_through(experiment):
    store = TrialStore.open(experiment.dataset, experiment.preprocessing, experiment.cache)
    scores = evaluate(experiment.method, store).predictions.filter(like="score_")
    return len(scores) > 0 and np.allclose(scores.sum(axis=1), 1)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_with_every_model(feature, shared_cache):
    is_flicker = needs_flicker(f"feature={feature}")
    long_enough = ["preprocessing.epoch=[0,1.5]"] * (feature == "waveform")  # EEGNet needs 32 samples
    base = config_of(
        f"feature={feature}", *TINY, *long_enough, "dataset=ssvep" if is_flicker else CHANNELS, shared_cache
    )
    for model in TAKE_ANY_FEATURE if is_flicker else PLAIN_MODELS:
        own = config_of(*quick(f"model={model}", *TINY))
        try:
            experiment = build(
                {**base, "model": own["model"], "dataset": (base if is_flicker else own)["dataset"]}
            )
        except BcibenchError as refusal:
            assert model not in TAKE_ANY_FEATURE
            assert "works with lda" in str(refusal) or "feature.delta=none" in str(refusal)
            continue
        # To the other models one vector is like another, so two features stand for them all.
        is_vector = experiment.method.pipeline.feature.layout() == "vector"
        if model in TAKE_ANY_FEATURE or feature in ("csp", "fuzzy") or not is_vector:
            assert runs_through(experiment), model


@pytest.mark.parametrize("model", [name for name in MODELS if not needs_pair(name)])
def test_a_model_by_name_on_real_recordings(model, real_data, shared_cache):
    data = "dataset=physionet_mi", f"dataset.path={real_data / 'eegmmidb'}", "dataset.subjects=[2]"
    if needs_flicker(f"model={model}"):
        data = (
            "dataset=files",
            f"dataset.path={real_data / 'ssvep-exo' / 'subject01'}",
            "dataset.pattern=*_raw.fif",
        )
        data += ("dataset.events={1:rest,2:13,3:21,4:17}",)
    assert runs_through(experiment_of(*quick(f"model={model}"), *data, shared_cache))


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_at_chance_on_noise_and_clearly_above_it_on_a_clean_rhythm(feature, shared_cache):
    method = f"feature={feature}", "dataset.n_subjects=2", "dataset.n_runs=4", shared_cache
    if needs_flicker(method[0]) or feature in ("waveform", "xdawn", "joint_xdawn"):
        method += ("dataset.group_size=2",) if needs_pair(feature) else ()
        method += ("dataset=ssvep", "dataset.n_runs=2")  # a flicker of fixed phase is an evoked response too
        assert is_at_chance(summary_of("dataset.amplitude=0", *method))
        assert summary_of("dataset.amplitude=20", *method)["metrics"]["accuracy"] > 0.65
        return
    method += (CHANNELS,)
    effect = ["dataset.problem=B"] if feature == "synchrony" else []  # it reads coupling, not power
    assert is_at_chance(summary_of("dataset=noise", *method, "dataset.n_subjects=3"))
    if feature != "time":  # a rhythm has no fixed phase, so it takes a network to read it from samples
        assert summary_of("dataset.private_amplitude=0", *effect, *method)["metrics"]["accuracy"] > 0.65
