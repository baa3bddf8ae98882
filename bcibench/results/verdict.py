"""A run's verdict, read from its summary and put into plain words."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bcibench.core.trials import is_unequal
from bcibench.results.terminal import interval

Summary = dict[str, Any]
METRIC_WORDS = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy"}
BEST_IS_OPTIMISTIC = (
    "The best of many settings is optimistic, because it was picked on the test trials. "
    "For a score to report, let tune=grid or tune=optuna choose inside the training folds."
)
UNIT_WORDS = {"trial": "trials", "block": "blocks", "run": "recordings", "subject": "people"}
_TRAINED_ON = {
    "none": "Each model was tested on people whom it had never seen.",
    "unlabelled": "Each model was tested on people of whom it saw only unlabelled signal.",
    "labelled": "Each model was trained on other trials of the person that it was tested on.",
}


def primary_metric(summary: Summary) -> str:
    """What the headline, the verdict and rankings use. Folders from before that key are judged by their counts."""
    if "primary_metric" in summary:
        return summary["primary_metric"]
    counts = np.sum(summary["confusion_matrix"], axis=1)
    return "balanced_accuracy" if is_unequal(counts) else "accuracy"


def shared_metric(summaries: Iterable[Summary]) -> str:
    """What runs are ranked by: balanced accuracy if any of them has unequal classes."""
    return "accuracy" if {"accuracy"} >= set(map(primary_metric, summaries)) else "balanced_accuracy"


def bound_metric(summary: Summary) -> str:
    """The metric that `chance_bound` and `chance_level` apply to."""
    return summary.get("primary_metric", "accuracy")


def headline(summary: Summary) -> str:
    """Such as `accuracy 0.865`."""
    metric = primary_metric(summary)
    return f"{METRIC_WORDS[metric]} {summary['metrics'][metric]:.3f}"


def short_verdict(summary: Summary) -> str:
    """For a cell of a table."""
    if summary["leaks"]:
        return "leaky"
    if "above_chance" not in summary:
        return "untested"
    return {True: "above chance", False: "not above chance", None: "cannot tell"}[summary["above_chance"]]


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def verdict_sentences(summary: Summary) -> list[str]:
    """The score, whether it beats chance and on how many units, and any doubt."""
    metric = primary_metric(summary)
    score = f"{headline(summary).capitalize()} (95% interval {interval(summary['intervals'][metric])})"
    if summary.get("one_class_per_person"):
        score += f", with one decision per person; ROC-AUC {summary['metrics']['roc_auc']:.3f}"
    elif metric != "accuracy":
        score += ", which weighs the unequal classes the same"
    trained = _TRAINED_ON[summary["target_access"]]
    sentences = [f"{score}. {trained}"]
    if summary["leaks"]:
        return [*sentences, *(f"LEAKY, so the score is not valid: {leak}" for leak in summary["leaks"])]
    if "above_chance" in summary:
        sentences.append(_against_chance(summary))
    doubts = list(summary.get("doubts", ()))
    if summary.get("sees_test_trials"):
        doubts.append("The method used the tested trials, without labels, which a live decoder could not.")
    return sentences + [f"Take care: {' '.join(doubts)}"] * bool(doubts)


def _against_chance(summary: Summary) -> str:
    units, n_units = UNIT_WORDS[summary["unit"]], summary["n_units"]
    if summary["splits_units"]:
        return (
            f"This cannot be set against chance: {units} that hold one class lie on both sides of a fold, so "
            f"telling them apart is enough. Hold out whole {units}, which takes several of each class."
        )
    if summary["above_chance"] is None:
        return (
            f"The study is too small to tell this from chance: with {n_units} tested {units}, even a perfect "
            f"score could be luck. It takes about {summary['n_units_needed']}, shared among the classes."
        )
    return (
        f"This is {'above' if summary['above_chance'] else 'not above'} chance ({p_text(summary['p_value'])}, "
        f"on {n_units:,} {units}): guessing scores {summary['chance_level']:.2f}, and with luck up to the "
        f"chance bound of {summary['chance_bound']:.3f}."
    )


def sees_test_trials(summary: Summary, config: dict[str, Any]) -> bool:
    """Folders from before that key are judged by their alignment."""
    return bool(summary.get("sees_test_trials", config["alignment"].get("reference") == "all"))
