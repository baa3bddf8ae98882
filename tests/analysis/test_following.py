from dataclasses import dataclass, replace

import numpy as np
import pytest

from bcibench.analysis.leader_follower import Tracking, attention, mismatched, rule_weights
from bcibench.core.errors import BcibenchWarning
from bcibench.datasets.simulated import Simulated
from tests.support import findings_of

PAIR = ("analysis=following", "dataset.n_subjects=1", "dataset.n_runs=4")
# Coupled in `left` trials only.
PROBLEM_B = (*PAIR, "dataset.problem=B", "dataset.lag=0.012", "dataset.private_amplitude=1")


def auc_by_class(found):
    return found.tables["classes"].set_index(["label", "rule"])["auc"]


def test_every_rule_tells_a_coupled_leader_from_a_mismatched_one(shared_cache):
    found = findings_of(*PROBLEM_B, shared_cache)
    auc, course = auc_by_class(found), found.tables["attention"]
    assert (auc["left"] >= 0.8).all()
    assert auc["right"].between(0.3, 0.7).all()
    assert found.overview["n_following"].tolist() == [1, 1, 1, 1]
    assert found.overview["error"].nunique() == 4
    assert course["attention"].between(0, 1).all()
    by_class = course.groupby("label")["attention"].mean()
    assert by_class["left"] > by_class["right"] + 0.3


def test_hypercsp_sharpens_it_and_a_large_step_hides_it(shared_cache):
    def left(*overrides):
        found = findings_of(*PROBLEM_B, "analysis.rules=[gc]", *overrides, shared_cache)
        return auc_by_class(found)["left", "gc"], found.metrics["gc/error"]

    auc, error = left()
    assert left("analysis.hypercsp=2")[0] > max(auc, 0.95)
    assert left("analysis.connectivity=spectral_granger", "analysis.order=aic")[0] > 0.75
    fast_auc, fast_error = left("analysis.step_size=1")
    assert fast_error < error
    assert fast_auc < auc - 0.1


@pytest.mark.filterwarnings("ignore:Subject 1 gets no attention")
@pytest.mark.parametrize("components", ["null", 2])
def test_unrelated_heads_do_not_follow(components, shared_cache):
    found = findings_of(
        *PAIR, "dataset=noise", "dataset.coupling=0", f"analysis.hypercsp={components}", shared_cache
    )
    assert not found.overview["n_following"].any()
    assert found.overview["auc"].between(0.35, 0.65).all()


@dataclass(kw_only=True)
class ChangedLate(Simulated):
    """The second run is another signal after 64.5 s, which is in the middle of a trial."""

    def read(self, run):
        heads, start = super().read(run), round(64.5 * 250)
        changed = [replace(h, signal=np.hstack([h.signal[:, :start], h.signal[::-1, start:]])) for h in heads]
        return changed if run.run == "2" else heads


def test_attention_needs_no_later_sample(shared_cache):
    settings = (
        "analysis.rules=[gc]",
        "analysis.hypercsp=2",
        "preprocessing.window=1",
        "preprocessing.step=0.5",
    )
    before, after = (
        findings_of("analysis=following", *settings, shared_cache, dataset=kind(n_subjects=1, n_runs=2))
        for kind in (Simulated, ChangedLate)
    )
    one, other = before.tables["attention"], after.tables["attention"]
    is_past = (one["run"] == "1") | (one["time"] <= 64.5)
    assert one["time"][is_past].iloc[-1] == 64.5
    assert one[is_past].equals(other[is_past])
    assert (one["error"][~is_past] != other["error"][~is_past]).all()
    # Of a trial's four windows, the test counts the two that do not overlap.
    assert (len(one), before.tables["pairs"]["n_windows"].item()) == (28 * 4, 28 * 2)


def test_windows_fed_in_chunks_score_as_all_at_once():
    follower, leader = np.random.default_rng(0).standard_normal((2, 6, 3, 80))
    weights = rule_weights("multitask", ~np.eye(3, dtype=bool), *np.ones((2, 3, 3)), 0.5, 1)
    tracking = Tracking(np.eye(3), *weights, 0.1, 3)
    chunks = [tracking.errors(follower[rows], leader[rows]) for rows in ([0], [1, 2, 3], [4, 5])]
    np.testing.assert_allclose(np.vstack(chunks), tracking.errors(follower, leader))
    np.testing.assert_allclose(tracking.errors(1e-6 * follower, 50 * leader), np.vstack(chunks))
    assert (tracking.errors(follower, 0 * leader) == 1).all()


def test_the_control_is_another_window_of_the_same_class():
    labels = np.array(list("aababbac"))
    partners = mismatched(labels)
    assert (partners != np.arange(8)).all()
    assert (labels[partners] == labels)[:-1].all()


def test_attention_runs_between_its_levels_or_is_refused():
    np.testing.assert_allclose(attention(np.array([0.5, 0.8, 0.85, 1, 2]), 0.8, 1), [1, 1, 0.75, 0, 0])
    assert np.isnan(attention(np.ones(2), 0.9, 0.9)).all()


def test_the_real_pair(real_data, shared_cache):
    folder = real_data / "hypyp" / "tests" / "data"
    data = "dataset=files", f"dataset.path={folder}", "dataset.pattern=preproc_S{head}.fif"
    with pytest.warns(BcibenchWarning):
        found = findings_of("analysis=following", *data, "preprocessing.epoch=[-0.5,0.5]", shared_cache)
    assert found.tables["pairs"]["n_windows"].between(10, 18).all()
    assert found.overview["error"].between(0.8, 1.1).all()
