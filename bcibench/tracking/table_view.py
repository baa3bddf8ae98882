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
    experiment, key = latest[0].info.experiment_id, _KEY
    if len(datasets := _datasets(client, experiment)) > 1:
        key = f"{_KEY}_by_dataset"
        client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{key}", _grouped_state(datasets))
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={key}"


def _datasets(client: Any, experiment: str) -> list[str]:
    """Those of its best runs, which are what the table opens on."""
    runs = client.search_runs(
        [experiment], "metrics.score >= 0", order_by=["metrics.score DESC"], max_results=100
    )
    return sorted({run.data.tags["dataset"] for run in runs if "dataset" in run.data.tags})


def _grouped_state(datasets: list[str]) -> str:
    """Scores on different data are no rivals, so each data set's runs are sorted among themselves."""
    grouping = {"aggregateFunction": "max", "groupByKeys": [{"mode": "tag", "groupByData": "dataset"}]}
    expanded = {f"tag.dataset.{name}": True for name in datasets}
    return json.dumps(json.loads(STATE) | {"groupBy": grouping, "groupsExpanded": expanded})
