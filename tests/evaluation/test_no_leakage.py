"""Every feature and model in conf/ is tested here, so a new one cannot escape."""

from dataclasses import dataclass, replace

import joblib
import numpy as np
import pytest

from bcibench.datasets.simulated import Simulated
from bcibench.datasets.simulated_visual import SimulatedFlicker
from bcibench.evaluation.pipeline import Pipeline
from tests.support import choices_for_trials, composer, experiment_of, needs_flicker, outcome_of, quick

TINY = ("dataset.n_subjects=1", "dataset.n_runs=3", "dataset.trials_per_run=8")
CHANNELS = "preprocessing.channels=[FC5,FC1,FC2,FC6,C3,Cz,C4,CP5,CP1,CP2,CP6]"
LAST_RUN = ("evaluation=holdout", "evaluation.test_runs=[3]")
BAND_AND_EPOCH = "tune.space={preprocessing.band:[[8,13],[13,30]],preprocessing.epoch:[[0,2],[1,3]]}"
METHODS = [f"feature={name}" for name in composer().choices("feature")]
METHODS += [f"model={name}" for name in choices_for_trials("model")]


@dataclass(kw_only=True)
class Tampering:
    """Changes the signal or the labels of the test trials: those whose `held_out` (run or subject) is 3."""

    change: str
    held_out: str

    def read(self, run):
        recordings = super().read(run)
        if getattr(run, self.held_out) != "3":
            return recordings
        if self.change == "signal":
            return [replace(r, signal=3 * r.signal[::-1, ::-1] + 5) for r in recordings]
        other = dict(zip(self.class_names(), self.class_names()[::-1], strict=True))
        return [
            replace(r, events=tuple(replace(e, label=other[e.label]) for e in r.events)) for r in recordings
        ]


@dataclass(kw_only=True)
class Tampered(Tampering, Simulated):
    pass


@dataclass(kw_only=True)
class TamperedFlicker(Tampering, SimulatedFlicker):
    pass


def fits_and_scores(overrides, monkeypatch):
    """For the data as it is, with other test signals and with other test labels: what was fitted, and predicted."""
    experiment = experiment_of(*quick(*overrides))
    real_scores, found = Pipeline.model_scores, {}

    def spy(self, *arguments):
        scores = real_scores(self, *arguments)
        fitted.append(joblib.hash((self.features_, self.model_)))
        return scores

    monkeypatch.setattr(Pipeline, "model_scores", spy)
    held_out, tested = "subject" if experiment.dataset.n_subjects > 1 else "run", set()
    for change in None, "signal", "labels":
        fitted, dataset = [], experiment.dataset
        if change:
            kind = Tampered if isinstance(dataset, Simulated) else TamperedFlicker
            dataset = kind(**vars(dataset), change=change, held_out=held_out)
        outcome, store = outcome_of(replace(experiment, dataset=dataset))
        found[change] = fitted, outcome.predictions.filter(like="score_").to_numpy()
        tested.add(joblib.hash((store.trials(store.subjects[-1]).data, list(outcome.predictions["label"]))))
    assert len(tested) == 3, "the changes did not reach the trials"
    return found


def assert_blind(found):
    fitted, scores = found[None]
    assert fitted
    assert found["signal"][0] == fitted
    assert found["labels"][0] == fitted
    assert np.array_equal(found["labels"][1], scores)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_fitted_depends_on_the_test_trials(method, shared_cache, monkeypatch):
    data = "dataset=ssvep" if needs_flicker(method) else CHANNELS
    assert_blind(fits_and_scores([method, *TINY, data, *LAST_RUN, shared_cache], monkeypatch))


@pytest.mark.parametrize(
    "tune", [["tune=grid"], ["tune=optuna", "tune.n_trials=4"], ["tune=grid", BAND_AND_EPOCH]], ids=str
)
def test_tuning_does_not_see_the_test_subject(tune, shared_cache, monkeypatch):
    held_out = ["dataset.n_subjects=3", "evaluation=holdout", "evaluation.test_subjects=[3]"]
    assert_blind(fits_and_scores([*TINY[1:], *held_out, *tune, shared_cache], monkeypatch))


def test_a_model_across_data_sets_does_not_see_the_tested_one(shared_cache):
    words = "dataset=combined", "dataset.members=[motor,noise]", "evaluation=inter_dataset", "tune=grid"
    experiment, found = experiment_of(*words, shared_cache), {}
    small = {"group_size": 1, "n_subjects": 3, "n_runs": 1, "trials_per_run": 8}
    for change in "nothing", "signal", "labels":
        tested = Tampered(**small, seed=1, subjects=[3], change=change, held_out="subject")
        members = {
            "a": Simulated(**small),
            "b": Simulated(**small, seed=1, subjects=[3]) if change == "nothing" else tested,
        }
        outcome, _ = outcome_of(replace(experiment, dataset=replace(experiment.dataset, members=members)))
        found[change] = outcome.records[1], outcome.results[1].scores, outcome.records[0]
    assert found["nothing"][0]["name"] == "test data set b"
    assert (
        found["nothing"][0] == found["signal"][0] == found["labels"][0]
    )  # the patterns, and what was chosen
    assert np.array_equal(found["nothing"][1], found["labels"][1])
    assert found["nothing"][2] != found["signal"][2]  # the fold that trains on it does change


def test_the_check_catches_a_fit_on_all_trials(shared_cache, monkeypatch):
    from bcibench.evaluation import fitting

    fit = fitting.tune_and_fit
    monkeypatch.setattr(
        fitting,
        "tune_and_fit",
        lambda methods, examples, _, test: fit(methods, examples, examples.table.index, test),
    )
    found = fits_and_scores([*TINY, *LAST_RUN, shared_cache], monkeypatch)
    with pytest.raises(AssertionError):
        assert_blind(found)


def test_a_declared_leak_lets_test_labels_steer_predictions_but_not_the_fit(shared_cache, monkeypatch):
    leaky = ["feature=daot", "feature.mode=published", "allow_leak=true"]
    found = fits_and_scores([*leaky, *TINY, CHANNELS, *LAST_RUN, shared_cache], monkeypatch)
    assert found["labels"][0] == found["signal"][0] == found[None][0]
    assert not np.allclose(found["labels"][1], found[None][1])
