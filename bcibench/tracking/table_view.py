"""The table that `bcibench ui` opens on: MLflow's shared view of an experiment, sorted by score."""

import json
from typing import Any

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


def runs_page(client: Any) -> str:
    """The address, after the host, of the latest run's experiment. MLflow's front page shows no runs."""
    experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    if not (latest := client.search_runs(experiments, max_results=1)):
        return ""
    return f"#/experiments/{latest[0].info.experiment_id}/runs?workflowType=machine_learning&viewStateShareKey={_KEY}"
