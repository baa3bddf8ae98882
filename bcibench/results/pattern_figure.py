"""A run's class patterns as scalp maps, or as a grid where the channels have no positions."""

from pathlib import Path

import numpy as np

from bcibench.results import plots
from bcibench.results.folder import read_json
from bcibench.results.style import figure

PATTERNS_FILE = "patterns.json"
CAPTION = (
    "what the method responds to. Red means that more {measure} there raises the score of the class, and blue "
    "that it lowers it. Each value is a correlation over tested trials, averaged over subjects."
)
_MAX_CLASSES, _MAX_COLUMNS = 8, 8


def read_patterns(folder: Path) -> dict:
    return read_json(folder / PATTERNS_FILE)


def draw_class_patterns(path: Path, patterns: dict, caveats: str = "") -> None:
    classes, channels, columns = patterns["classes"], patterns["channels"], patterns["columns"][:_MAX_COLUMNS]
    values, names = np.array(patterns["values"])[:_MAX_CLASSES, :, :_MAX_COLUMNS], plots.short(classes, 14)
    if len(classes) == 2:  # each is the other's negative
        values, names = values[1:], [f"{names[1]}\nagainst {names[0]}"]
    reach = max(np.abs(values).max(), 0.05)
    colours = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    as_scalp = plots.can_draw_scalp(channels)
    row_height = 1.25 if as_scalp else 0.5 + min(0.16 * len(channels), 5)
    width, height = 2.2 + 1.15 * max(len(columns), 2), 0.65 + row_height * len(values)
    with figure(path, width, height, layout=None) as drawing:
        grid = drawing.subplots(len(values), len(columns) if as_scalp else 1, squeeze=False)
        drawing.subplots_adjust(1 / width, 0.3 / height, 1 - 1.1 / width, 1 - 0.35 / height, 0.08, 0.25)
        for name, pattern, row in zip(names, values, grid, strict=False):
            if as_scalp:
                for axes, column, title in zip(row, pattern.T, columns, strict=True):
                    options = {"contours": 0, "res": 48, "vlim": (-reach, reach), "cmap": "RdBu_r"}
                    image = plots.scalp_map(axes, column, channels, sensors=len(channels) <= 32, **options)
                    axes.set_xlabel(title, fontsize=8)
            else:
                image = plots.heatmap(row[0], pattern, channels, columns, **colours)
                row[0].tick_params(axis="x", rotation=0)
            row[0].set_ylabel(name, fontsize=8)
        bar = drawing.add_axes((1 - 0.95 / width, 0.25, 0.09 / width, 0.5))
        drawing.colorbar(image, bar).set_label("Correlation", fontsize=8)
        drawing.suptitle(f"Score against {patterns['measure']}{caveats}", y=1 - 0.06 / height, fontsize=9)
