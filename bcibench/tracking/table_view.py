"""The table that `bcibench ui` opens on: MLflow's shared view of an experiment, sorted by score."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

_KEY = "bcibench"
TAG = f"mlflow.sharedViewState.{_KEY}"
_COLUMNS = ["metrics.`score`", *(f"tags.`{name}`" for name in ("dataset", "method", "evaluation", "verdict"))]
STATE = json.dumps(
    {
        "selectedColumns": _COLUMNS,
        "orderByKey": "metrics.`score`",
        "orderByAsc": False,
        "runsExpanded": {},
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
