"""The verdict respects the order of the classes."""

from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest

from bcibench.evaluation import order
from bcibench.evaluation.independence import Independence
from bcibench.evaluation.summary import summarize
from bcibench.results.verdict import verdict_sentences
from bcibench.trials.design import Design


def table_of(sequences, runs=None):
    """A subject for each text, whose letters are the classes of their trials."""
    tables = [
        pd.DataFrame(
            {
                "subject": str(k),
                "session": "1",
                "run": runs or "1",
                "trial": range(len(own)),
                "label": list(own),
            }
        )
        for k, own in enumerate(sequences)
    ]
    return pd.concat(tables, ignore_index=True)


def summary_of(trials, answers_b, folds=None):
    """Of these answers. Without `folds`, one subject is held out at a time."""
    design = Design.of(trials, "ab")
    numbers = design.subjects if folds is None else folds
    sides = [(np.flatnonzero(numbers != k), np.flatnonzero(numbers == k)) for k in np.unique(numbers)]
    n_others = design.subjects.max() if folds is None else 0
    shared = Independence(trials, design, True, n_others, time_votes=order.time_votes(design, sides))
    scores = np.asarray(answers_b, float)
    predictions = trials.assign(
        fold=numbers, prediction=np.where(answers_b, "b", "a"), score_a=1 - scores, score_b=scores
    )
    return summarize(predictions, "ab", shared) | {"leaks": [], "target_access": "none"}


def text_of(summary):
    return " ".join(verdict_sentences(summary))


@pytest.mark.parametrize("cycle", [[0, 1], [0, 0, 1, 1], [0, 1, 2]])
def test_the_variance_ratio_is_that_of_a_score_under_a_rhythm(cycle):
    rng, n, n_classes = np.random.default_rng(0), 600, max(cycle) + 1
    labels = np.eye(n_classes)[np.resize(cycle, n)]
    labels -= labels.mean(axis=0)
    scores, ratios, at_random = [], [], []
    for _ in range(400):
        # The answers go through the same cycle, but slip to another place in it about every sixth trial.
        slips = np.cumsum(rng.integers(len(cycle), size=n) * (rng.random(n) < 1 / 6))
        gains = np.eye(n_classes)[np.array(cycle)[(np.arange(n) + slips) % len(cycle)]]
        gains -= gains.mean(axis=0)
        scores.append((labels * gains).sum())
        at_random.append((labels.T @ labels * (gains.T @ gains)).sum() / (n - 1))
        ratios.append(order.serial_variance_ratio(labels, gains))
    assert np.mean(ratios) == pytest.approx(np.var(scores) / np.mean(at_random), rel=0.2)
    assert np.mean(ratios) > 5
    assert order.serial_variance_ratio(rng.permutation(labels), gains) == pytest.approx(1, abs=0.25)


def test_the_rule_of_time_is_the_best_of_all_with_so_few_stretches():
    rng = np.random.default_rng(0)
    for _ in range(5):
        times, labels = rng.integers(6, size=40), rng.integers(3, size=40)
        weights = 1 / np.bincount(labels)[labels]
        best = max(
            weights @ (np.array(classes)[np.searchsorted(borders, times, "right")] == labels)
            for borders in combinations_with_replacement(range(7), 2)
            for classes in product(range(3), repeat=3)
        )
        rule = order._best_rule(times, labels, 3)
        assert np.count_nonzero(np.diff(rule)) <= 2
        assert weights @ (rule[times] == labels) == pytest.approx(best)


def test_hits_that_come_in_bursts_count_for_less_in_a_regular_order():
    is_hit = np.repeat([1, 1, 0, 1, 0, 1, 1, 0, 1, 0], 40) == 1
    regular = np.array(list("ab" * 200))
    summaries = [
        summary_of(table_of([labels]), (labels == "b") == is_hit, np.arange(400) // 80)
        for labels in (regular, np.random.default_rng(0).permutation(regular))
    ]
    assert [own["metrics"]["accuracy"] for own in summaries] == [0.6, 0.6]
    assert [(own["above_chance"], own["regular_order"]) for own in summaries] == [
        (False, True),
        (True, False),
    ]
    assert "regular order" in text_of(summaries[0])
    assert summary_of(table_of([regular]), regular == "b", np.arange(400) // 80)["above_chance"]


def test_a_class_that_follows_the_time_cannot_be_told_unless_it_is_counterbalanced():
    first, second = "a" * 10 + "b" * 10, "b" * 10 + "a" * 10
    alike, balanced = table_of([first] * 12), table_of([first, second] * 6)
    summary = summary_of(alike, alike["label"] == "b")
    assert (summary["above_chance"], summary["n_units_needed"]) == (None, None)
    assert summary["time_score"] == pytest.approx(1)
    assert "The class follows the time" in text_of(summary)
    assert summary_of(balanced, balanced["label"] == "b")["above_chance"]


def test_a_class_that_partly_follows_the_time_must_beat_the_time():
    trials = table_of([("a" * 10 + "b" * 10) * 2] * 24)
    drift, task = (summary_of(trials, answers) for answers in (trials["trial"] >= 10, trials["label"] == "b"))
    assert drift["metrics"]["accuracy"] == pytest.approx(drift["time_score"]) == 0.75
    assert (drift["above_chance"], task["above_chance"]) == (False, True)
    assert "the time alone 0.75" in text_of(task)


@pytest.mark.parametrize(
    ("names", "verdict"),
    [([f"run{k}" for k in range(12)], None), ([f"{name}/{k}" for name in "ab" for k in range(6)], True)],
)
def test_recordings_follow_the_time_only_if_their_names_count_it(names, verdict):
    trials = table_of(["a" * 6 + "b" * 6], runs=names)
    assert summary_of(trials, trials["label"] == "b", np.arange(12) % 6)["above_chance"] is verdict


@pytest.mark.parametrize(("length", "verdict"), [(15, True), (20, None)])
def test_a_good_score_on_eight_stretches_counts_and_six_say_what_is_missing(length, verdict):
    trials = table_of([np.repeat(list("ab" * (60 // length)), length)])
    is_hit = np.random.default_rng(0).random(120) < 0.87
    summary = summary_of(trials, (trials["label"] == "b") == is_hit, np.arange(120) // (2 * length))
    assert summary["above_chance"] is verdict
    assert ("It takes about 8" in text_of(summary)) == (verdict is None)


def test_each_subject_is_tested_alone_with_holms_correction():
    rng = np.random.default_rng(0)
    trials = table_of([rng.permutation(list("ab" * 50)) for _ in range(3)])
    is_hit = np.concatenate([rng.permutation(100) < n_hits for n_hits in (90, 63, 50)])
    answers, folds = (trials["label"] == "b") == is_hit, trials["trial"].to_numpy() // 20
    summary = summary_of(trials, answers, folds)
    best, middling, worst = summary["subjects"].values()
    alone = summary_of(trials[100:200], answers[100:200], folds[100:200])
    assert middling["p_value"] == pytest.approx(alone["p_value"])
    assert middling["p_value"] < 0.05 < middling["p_value_holm"]
    for own, factor in (best, 3), (middling, 2), (worst, 1):
        assert own["p_value_holm"] == pytest.approx(factor * own["p_value"])
        assert (own["p_value"] < 0.05) == (own["accuracy"] > own["chance_bound"])
    assert "1 of the 3 subjects is above chance" in text_of(summary)
