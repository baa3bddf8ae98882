"""What a fitted estimator can show of itself. Each kind is stored per fold and drawn the same way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Diagnostic:
    """One named finding of one fit, returned in a list by an estimator's `diagnostics()`.

    By kind, `values` holds:
        metric: One number. Its mean over folds is logged under `name`.
        patterns: (n_patterns, n_channels), with channels in `columns` and any classes in `rows`. Drawn as scalps.
        heatmap: (n_rows, n_columns), with names in `rows` and `columns`. Its mean over folds is drawn.
        curves: (n_curves, n_epochs), with names in `rows`. Drawn, and logged to MLflow step by step.
        links: (n_links, 5): two heads, a channel of each by its place in `columns`, and a strength. `rows` says
            what kind of link each is. Drawn between two scalps.
        selection: Nothing; the chosen names are in `columns`. Gives the stability metric.
    """

    name: str
    kind: Literal["metric", "patterns", "heatmap", "curves", "selection", "links"]
    values: Any = None
    rows: Sequence[str] = field(default_factory=tuple)
    columns: Sequence[str] = field(default_factory=tuple)

    def to_json(self) -> dict[str, Any]:
        values = None if self.values is None else _rounded(np.asarray(self.values, dtype=float)).tolist()
        names = {"rows": [str(n) for n in self.rows], "columns": [str(n) for n in self.columns]}
        return {"name": self.name, "kind": self.kind, "values": values, **names}


def _rounded(values: np.ndarray) -> np.ndarray:
    """Arrays keep six digits of their largest entry: they are for figures, and every fold stores them."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    return values.round(5 - int(np.floor(np.log10(largest)))) if values.ndim and largest > 1e-100 else values
