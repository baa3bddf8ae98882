"""The forest plot: a difference between two methods on each data set, and over all of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bcibench.comparison.overall import Overall
from bcibench.comparison.pairs import Pair
from bcibench.comparison.score_figures import PAGE_WIDTH, wrapped
from bcibench.comparison.tables import is_corrected
from bcibench.core.text import shortened
from bcibench.evaluation.meta_analysis import CombinedTest
from bcibench.results.style import COLOURS, GREY, figure
from bcibench.results.wording import METRIC_NAMES, p_value, signed

_ROW_HEIGHT = 0.21


def draw_forest(path: Path, overall: Overall, pairs: Sequence[Pair[CombinedTest]]) -> None:
    """A panel for each pair, on one scale."""
    table, sizes = overall.table, [len(people) for people in overall.people.values()]
    names = shortened([table.datasets[k] for k in overall.people], 40)
    rows = [*(f"{name}, n = {n}" for name, n in zip(names, sizes, strict=True)), "Combined"]
    height = 0.45 + len(pairs) * (0.4 + _ROW_HEIGHT * len(rows))
    with figure(path, PAGE_WIDTH, height) as drawing:
        panels = drawing.subplots(len(pairs), sharex=True, squeeze=False)[:, 0]
        for axes, pair in zip(panels, pairs, strict=True):
            _differences(axes, pair.test, sizes)
            _numbers(axes, pair, overall.plan.correction.title() if is_corrected(overall) else "")
            axes.set_yticks(range(len(rows)), rows, fontsize=8)
            axes.set_ylim(len(rows) - 0.4, -0.6)
            axes.tick_params(axis="y", length=0)
            axes.spines["left"].set_visible(False)
            title = f"{table.names[pair.first]} against {table.names[pair.second]}"
            axes.set_title(wrapped(title, 52, 3), fontsize=9, fontweight="bold", loc="left")
        panels[-1].set_xlabel(f"Difference in {METRIC_NAMES[table.metric]}")


def _differences(axes: Any, test: CombinedTest, sizes: Sequence[int]) -> None:
    axes.axvline(0, color=GREY, linewidth=0.8)
    for row, (part, n_subjects) in enumerate(zip(test.parts, sizes, strict=True)):
        axes.plot(part.interval, [row, row], color="black", linewidth=1)
        axes.plot(part.difference, row, "s", color="black", ms=7 * (n_subjects / max(sizes)) ** 0.25)
    row, (low, high) = len(sizes), test.interval
    corners = [low, test.difference, high, test.difference], [row, row - 0.35, row, row + 0.35]
    axes.fill(*corners, color=COLOURS[0], zorder=3)


def _numbers(axes: Any, pair: Pair[CombinedTest], correction: str) -> None:
    """Columns to the right of the panel. Only the combined p is corrected."""
    test = pair.test
    numbers = [*((part.cohens_dz, part.p) for part in test.parts), (test.cohens_dz, test.p)]
    cells = [("dz", "p"), *((signed(dz, 2), p_value(p)) for dz, p in numbers)]
    columns = list(zip(*cells, strict=True))
    if correction:
        columns.append((f"{correction} p", *[""] * len(test.parts), p_value(pair.corrected_p)))
    for offset, column in zip((36, 74, 128), columns, strict=False):
        for row, text in enumerate(column, -1):
            place = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
            axes.annotate(
                text,
                (1, row),
                (offset, 0),
                ha="right",
                va="center",
                fontsize=8,
                annotation_clip=False,
                **place,
            )
