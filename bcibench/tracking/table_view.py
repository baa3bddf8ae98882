"""The table that `bcibench ui` opens on: MLflow's shared view of an experiment, sorted by score."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

_KEY = "bcibench"
TAG = f"mlflow.sharedViewState.{_KEY}"
# In pixels, so that all fit beside MLflow's own panels on a laptop.
_WIDTHS = {
    "metrics.`score`": 85,
    "tags.`verdict`": 125,
    "tags.`dataset`": 105,
    "tags.`method`": 115,
    "tags.`evaluation`": 110,
}
# MLflow's own defaults. In version 3.10 the page fails unless a view spells them out.
_DEFAULTS: dict[str, object] = {
    "searchFilter": "",
    "startTime": "ALL",
    "lifecycleFilter": "Active",
    "modelVersionFilter": "All Runs",
    "runsHiddenMode": "FIRST_10_RUNS",
    "groupBy": None,
    **{key: [] for key in ("datasetsFilter", "runsPinned", "runsHidden")},
    **{key: {} for key in ("runsExpanded", "runsVisibilityMap", "groupsExpanded")},
}
STATE = json.dumps(
    {
        **_DEFAULTS,
        "selectedColumns": list(_WIDTHS),
        "columnOrder": [*_WIDTHS, "duration"],
        "columnWidths": _WIDTHS | {"runDateAndNestInfo": 45},
        "orderByKey": "metrics.`score`",
        "orderByAsc": False,
    }
)


def runs_page(output_dir: Path) -> str:
    """The address, after the host, of the latest experiment's runs. MLflow's front page shows no runs."""
    try:
        with closing(sqlite3.connect(output_dir / "mlflow.db")) as connection:
            latest = connection.execute("SELECT experiment_id FROM runs ORDER BY start_time DESC").fetchone()
    except sqlite3.Error:
        return ""
    return (
        f"#/experiments/{latest[0]}/runs?workflowType=machine_learning&viewStateShareKey={_KEY}"
        if latest
        else ""
    )
