"""The table that `bcibench ui` opens on: MLflow's shared view of an experiment, sorted by score."""

import json
from pathlib import Path

from bcibench.tracking import mlflow_store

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
    query = "SELECT experiment_id FROM runs ORDER BY start_time DESC LIMIT 1"
    if not (latest := mlflow_store.peek(mlflow_store.own_store(output_dir), query)):
        return ""
    return f"#/experiments/{latest[0][0]}/runs?workflowType=machine_learning&viewStateShareKey={_KEY}"
