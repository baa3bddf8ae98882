"""What `bcibench run` prints."""

from collections.abc import Sequence
from typing import Any

from bcibench.core.text import printable
from bcibench.evaluation.metrics import METRICS
from bcibench.results.folder import Result
from bcibench.results.terminal import interval, number, print_table

_TITLES = ("accuracy", "balanced", "ROC-AUC", "F1", "kappa")


def print_run(result: Result) -> None:
    summary = result.summary
    simulated = " (simulated)" if summary["simulated"] else ""
    print(
        printable(
            f"{summary['dataset']}{simulated}, {summary['feature']} + {summary['model']}, {summary['evaluation']}"
        )
    )
    print()
    rows = [
        [name, scores["n_trials"], *(number(scores[metric]) for metric in METRICS)]
        for name, scores in summary["subjects"].items()
    ]
    rows.append(["mean", summary["n_trials"], *(number(summary["metrics"][metric]) for metric in METRICS)])
    print_table(["subject", "trials", *_TITLES], rows)
    accuracy, bound = summary["metrics"]["accuracy"], summary["chance_bound"]
    print(
        f"\nAccuracy {accuracy:.3f}, 95% interval {interval(summary['intervals']['accuracy'])} "
        f"over {summary['interval_over']}.\n"
        f"{'Above' if accuracy > bound else 'Not above'} the chance bound of {bound:.3f} "
        f"(chance level {summary['chance_level']:.3f}, p = 0.05).\n"
        f"Seen of the test subject: {_ACCESS[summary['target_access']]}."
    )
    print(printable(", ".join(f"{name} {number(value)}" for name, value in summary["other_metrics"].items())))
    for leak in summary["leaks"]:
        print(f"LEAKY: {leak}")
    print()
    classes = summary["classes"]
    counts = [[name, *row] for name, row in zip(classes, summary["confusion_matrix"], strict=True)]
    print_table(["true \\ predicted", *classes], counts)
    if "transfer" in summary:
        print("\nAbove: trained on everyone, with the most calibration trials. For each amount:")
        header = ["trained on", "calibration trials", "subjects", "accuracy", "95% interval"]
        points = [
            [
                p["trained_on"],
                p["n_calibration"],
                p["n_subjects"],
                number(p["accuracy"]),
                interval(p["interval"]),
            ]
            for p in summary["transfer"]
        ]
        print_table(header, points)
    print(f"\nResults: {printable(result.folder)}")


_ACCESS = {"none": "nothing", "unlabelled": "unlabelled trials", "labelled": "other trials, with labels"}


def print_ranking(labelled: Sequence[tuple[str, Result]]) -> None:
    """A table for each data set, protocol and level of access. Leaky runs get one of their own, unranked."""
    groups: dict[tuple[Any, ...], list[tuple[str, dict[str, Any]]]] = {}
    for label, result in labelled:
        s = result.summary
        key = (
            bool(s["leaks"]),
            s["dataset"],
            s["simulated"],
            s["evaluation"] + " (learning online)" * s["learns_online"],
            s["target_access"],
        )
        groups.setdefault(key, []).append((label, s))
    for (is_leaky, dataset, simulated, evaluation, access), group in sorted(
        groups.items(), key=lambda g: g[0][0]
    ):
        notes = (
            " (simulated)" * simulated
            + f", {evaluation}, target_access {access}"
            + ": LEAKY, not ranked" * is_leaky
        )
        print(f"\n{printable(dataset)}{notes}")
        if not is_leaky:
            group.sort(key=lambda item: -item[1]["metrics"]["accuracy"])
        rows = [
            [
                "-" if is_leaky else rank,
                label,
                number(s["metrics"]["accuracy"]),
                interval(s["intervals"]["accuracy"]),
                number(s["chance_bound"]),
                number(s["metrics"]["roc_auc"], 4),
            ]
            for rank, (label, s) in enumerate(group, 1)
        ]
        print_table(
            ["#", "job", "accuracy", "95% interval", "chance bound", "ROC-AUC"], rows, text_columns=(1,)
        )
    if len(labelled) > 1:
        print(
            "\nThe best of many settings is optimistic, because it was picked on the test trials. "
            "For a score to report, let tune=grid or tune=optuna choose inside the training folds."
        )
