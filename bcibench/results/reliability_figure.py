"""The reliability plot: how often a class occurred, against the probability that a model gave it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from bcibench.core.text import shortened
from bcibench.results.style import COLOURS, GREY, figure
from bcibench.results.verdict import Summary

_FEWEST_TRIALS = 10
CAPTION = (
    "Reliability of the probabilities, over the test trials of all subjects in ten bins. A calibrated method follows "
    "the diagonal, and a flatter curve is overconfident. The lower panel shows how the trials fall into the bins; "
    f"the upper leaves out those with fewer than {_FEWEST_TRIALS}."
)


def draw_reliability(path: Path, methods: Mapping[str, Sequence[Summary]], caveats: str = "") -> None:
    """A curve for each method, from the summaries of its seeds."""
    classes = next(iter(methods.values()))[0]["classes"]
    target = f"class {shortened(classes, 18)[1]}" if len(classes) == 2 else "the predicted class"
    with figure(path, 3.8, 4.2 + 0.17 * len(methods)) as drawing:
        curves, shares = drawing.subplots(2, sharex=True, height_ratios=(4, 1))
        curves.plot([0, 1], [0, 1], ":", color=GREY, linewidth=1)
        for name, summaries, colour in zip(
            shortened(list(methods), 36), methods.values(), COLOURS, strict=False
        ):
            bins = _pooled(summaries)
            brier = sum(summary["other_metrics"]["brier"] for summary in summaries) / len(summaries)
            line = {"color": colour, "ms": 3, "linewidth": 1.1}
            full = bins[bins["n_trials"] >= _FEWEST_TRIALS * len(summaries)]
            curves.plot(full["predicted"], full["observed"], "o-", label=f"{name}, Brier {brier:.3f}", **line)
            shares.plot(bins["predicted"], bins["n_trials"] / bins["n_trials"].sum(), "o-", **line)
        curves.set(ylabel=f"Observed frequency{caveats}", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
        shares.set(xlabel=f"Probability given to {target}", ylabel="Share", ylim=(0, None))
        drawing.legend(loc="outside lower center", fontsize=8)


def _pooled(summaries: Sequence[Summary]) -> pd.DataFrame:
    bins = pd.DataFrame([row for summary in summaries for row in summary["reliability"]])
    totals = bins[["predicted", "observed"]].mul(bins["n_trials"], axis=0).groupby(bins["bin"]).sum()
    counts = bins.groupby("bin")["n_trials"].sum()
    return totals.div(counts, axis=0).assign(n_trials=counts)
