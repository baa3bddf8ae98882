"""Two heads side by side, with the links between their electrodes that best tell the classes apart."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bcibench.dsp.electrodes import has_position
from bcibench.results import plots
from bcibench.results.style import COLOURS, GREY, figure

_MAX_PANELS, _MAX_LINKS = 3, 12
_HEAD_CENTRES = (-1.6, 1.6)


def draw_links(path: Path, name: str, found: Sequence[tuple[dict[str, Any], Any]]) -> None:
    """A panel for each of the strongest kinds of link. A fold that did not name a link counts it as 0."""
    panels: dict[tuple[str, int, int], Counter] = defaultdict(Counter)
    for item, _ in found:
        for title, (*places, strength) in zip(item["rows"], item["values"], strict=True):
            first, second, own, other = map(round, places)
            panels[title, first, second][own, other] += strength / len(found)
    shown = sorted(panels, key=lambda key: -max(panels[key].values()))[:_MAX_PANELS]
    strongest, channels = max(max(panels[shown[0]].values()), 1e-9), found[0][0]["columns"]
    with figure(path, 5.2, 0.6 + 2.3 * len(shown)) as drawing:
        for axes, key in zip(drawing.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
            links = panels[key].most_common(_MAX_LINKS)
            _draw_pair(axes, channels, key[1:], [(ends, size / strongest) for ends, size in links])
            axes.set_title(f"{key[0]} (mean r up to {links[0][1]:.2f})", fontsize=8)
        drawing.suptitle(
            f"{name.replace('_', ' ').capitalize()} that follow the class in the training trials of "
            f"{len(found)} folds.\nSome always do by luck, so read them with the score.",
            fontsize=8,
        )


def _draw_pair(
    axes: Any, channels: Sequence[str], heads: Sequence[int], links: Sequence[tuple[tuple[int, int], float]]
) -> None:
    places = [_places(channels) + np.array([centre, 0]) for centre in _HEAD_CENTRES]
    for side, (head, centre) in enumerate(zip(heads, _HEAD_CENTRES, strict=True)):
        plots.head_outline(axes, centre)
        axes.plot(*places[side].T, ".", color=GREY, markersize=3)
        axes.text(centre, -1.4, f"Head {head}", ha="center", fontsize=8)
        for channel in {ends[side] for ends, _ in links}:
            axes.text(*places[side][channel] + (0, 0.06), channels[channel], ha="center", fontsize=6)
    for (own, other), share in links:
        line = {"color": COLOURS[1], "linewidth": 0.3 + 2 * share, "alpha": 0.2 + 0.6 * share}
        style = {"arrowstyle": "-", "connectionstyle": "arc3,rad=0.15", "shrinkA": 0, "shrinkB": 0, **line}
        axes.annotate("", places[0][own], places[1][other], arrowprops=style, zorder=2)
    axes.set(xlim=(-3, 3), ylim=(-1.45, 1.3), aspect="equal")
    axes.set_axis_off()


def _places(channels: Sequence[str]) -> np.ndarray:
    """(n_channels, 2). If any has no known position, all stand in a ring."""
    if all(map(has_position, channels)):
        return plots.from_above(channels)
    angles = np.linspace(0, 2 * np.pi, len(channels), endpoint=False)
    return 0.8 * np.c_[np.sin(angles), np.cos(angles)]
