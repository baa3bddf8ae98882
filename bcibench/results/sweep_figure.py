"""A sweep's scores against the settings that it varied."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bcibench.core.text import method_name
from bcibench.results import plots
from bcibench.results.folder import Result
from bcibench.results.settings import as_typed, setting, value_order
from bcibench.results.style import COLOURS, figure
from bcibench.results.verdict import METRIC_WORDS, shared_metric

_MAX_PANELS = 4


def draw_sweep(path: Path, runs: Sequence[Result], keys: Sequence[str]) -> None:
    """A panel per swept key and a dot per run. A line joins the runs that differ in that key alone."""
    metric, shown = shared_metric(run.summary for run in runs), keys[:_MAX_PANELS]
    settings = [{key: _value(run, key, keys) for key in keys} for run in runs]
    texts = [{key: as_typed(value) for key, value in own.items()} for own in settings]
    with figure(path, 1 + 3.2 * len(shown), 3.8, layout=None) as drawing:
        panels = drawing.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        drawing.subplots_adjust(0.8 / drawing.get_figwidth(), 0.3, 0.97, 0.9, 0.08)
        for axes, key in zip(panels, shown, strict=True):
            values = sorted((own[key] for own in settings), key=value_order)
            ticks = list(dict.fromkeys(map(as_typed, values)))
            lines: dict[tuple[str, ...], list[tuple[int, float]]] = {}
            for run, own in zip(runs, texts, strict=True):
                rest = tuple(text for other, text in own.items() if other != key)
                lines.setdefault(rest, []).append((ticks.index(own[key]), run.metrics[metric]))
            is_joined = len(lines) > 1 or not isinstance(values[0], str)
            for number, (rest, points) in enumerate(lines.items()):
                style = {
                    "color": COLOURS[number % len(COLOURS)],
                    "label": plots.short([", ".join(rest)], 30)[0],
                }
                axes.plot(
                    *zip(*sorted(points), strict=True), "o-" if is_joined else "o", ms=4, linewidth=1, **style
                )
            if 1 < len(lines) <= len(COLOURS):
                axes.legend(fontsize=7)
            axes.set_xticks(range(len(ticks)), plots.short(ticks), rotation=35, ha="right")
            axes.set_title(plots.short([key], 40)[0])
        panels[0].set_ylabel(METRIC_WORDS[metric].capitalize())


def _value(run: Result, key: str, keys: Sequence[str]) -> Any:
    """A preset such as csp_svm sets the feature too, so the model's name alone would not tell runs apart."""
    if key == "model" and "feature" not in keys:
        return method_name(run.summary["feature"], run.summary["model"])
    if key == "experiment":
        return (run.summary["sweep"] or {}).get("swept", {}).get(key)
    return setting(run.config, key)
