import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics as reference

from bcibench.evaluation import metrics
from bcibench.evaluation.intervals import mean_interval, wilson_interval
from bcibench.evaluation.summary import summarize


def predictions(labels, scores, classes="ab", **columns):
    table = pd.DataFrame(
        {"subject": "1", "fold": 0, "trial": range(len(labels)), "label": list(labels), **columns}
    )
    table[metrics.score_columns(classes)] = scores
    return table.assign(prediction=np.array(list(classes))[np.argmax(scores, axis=1)])


@pytest.mark.parametrize("n_classes", [2, 4])
def test_metrics_agree_with_scikit_learn(n_classes):
    rng = np.random.default_rng(0)
    truth = rng.choice(n_classes, 200, p=rng.dirichlet(np.full(n_classes, 5)))
    scores = rng.integers(1, 5, (200, n_classes)) + np.eye(n_classes)[truth]  # with ties
    scores /= scores.sum(axis=1, keepdims=True)
    ours, answers = metrics.all_metrics(truth, scores), scores.argmax(axis=1)
    assert ours["accuracy"] == pytest.approx(reference.accuracy_score(truth, answers))
    assert ours["balanced_accuracy"] == pytest.approx(reference.balanced_accuracy_score(truth, answers))
    assert ours["f1"] == pytest.approx(reference.f1_score(truth, answers, average="macro"))
    assert ours["kappa"] == pytest.approx(reference.cohen_kappa_score(truth, answers))
    area = reference.roc_auc_score(truth, scores[:, 1] if n_classes == 2 else scores, multi_class="ovr")
    assert ours["roc_auc"] == pytest.approx(area)


def test_perfect_ranking_above_the_threshold():
    second = np.array([0.6, 0.7, 0.8, 0.9])
    scores = summarize(predictions("aabb", np.c_[1 - second, second]), "ab")["metrics"]
    assert (scores["roc_auc"], scores["accuracy"]) == (1.0, 0.5)


def test_a_class_absent_from_the_test_keeps_its_row():
    summary = summarize(predictions("aab", np.eye(3)[[0, 2, 1]], "abc"), "abc")
    assert summary["confusion_matrix"] == [[1, 0, 1], [0, 1, 0], [0, 0, 0]]


def test_windows_are_not_counted_as_trials():
    second = np.array([0.4, 0.4, 0.55, 0.1, 0.9, 0.9])
    table = predictions("aaabbb", np.c_[1 - second, second], trial=[0, 0, 0, 1, 1, 1], window=[0, 1, 2] * 2)
    summary = summarize(table, "ab")
    assert (summary["n_trials"], summary["metrics"]["accuracy"], summary["chance_bound"]) == (2, 1, 1)
    assert summary["other_metrics"]["window_accuracy"] == pytest.approx(4 / 6)


def test_a_trial_tested_by_several_sources_counts_once():
    table = predictions("abab", np.eye(2)[[0, 1, 0, 0]], trial=[0, 1, 0, 1], fold=[0, 0, 1, 1])
    assert summarize(table, "ab")["n_trials"] == 2


def test_always_answering_the_common_class_is_chance():
    labels = np.random.default_rng(0).permutation(list("a" * 75 + "b" * 25))
    summary = summarize(predictions(labels, np.eye(2)[[0] * 100]), "ab")
    assert (summary["primary_metric"], summary["chance_level"]) == ("balanced_accuracy", 0.5)
    assert summary["above_chance"] is False
    assert summary["doubts"] == ["The model finds only 0 of the 25 cases of class 'b'."]


def test_wilsons_interval_is_scipys():
    assert wilson_interval(0.7, 40) == pytest.approx(stats.binomtest(28, 40).proportion_ci(method="wilson"))


def test_the_interval_is_students():
    values = np.array([0.6, 0.7, 0.65, 0.55])
    assert mean_interval(values) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_class_bias():
    truth, answers = np.repeat([0, 1], 100), np.repeat([0, 1, 0, 1], [90, 10, 40, 60])
    assert metrics.all_metrics(truth, np.eye(2)[answers])["class_bias"] == pytest.approx(0.3)
