"""Copies of one real run, whose settings and scores are edited."""

import copy
import shutil

import numpy as np
import pytest

from bcibench.cli.main import main
from bcibench.comparison import page
from bcibench.config.build import build
from bcibench.core.digests import digest
from bcibench.core.files import write_json
from bcibench.evaluation.intervals import mean_interval
from bcibench.results.folder import Result, finished_runs, write_config
from tests.comparison.support import DATA, SCORES
from tests.support import config_of


@pytest.fixture(scope="session")
def real_run(tmp_path_factory, shared_cache):
    def run(*overrides):
        folder = tmp_path_factory.mktemp("runs")
        fixed = f"output_dir={folder}", shared_cache, "mlflow.enabled=false", "n_jobs=1", "figures=minimal"
        assert main(["run", *DATA, *overrides, *fixed]) == 0
        return finished_runs(folder)[0]

    return run


@pytest.fixture(scope="session")
def original(real_run):
    return real_run("evaluation=pairwise")


@pytest.fixture
def add(cli, original):
    """Adds a run with these overrides, accuracies and entries of the summary and its provenance."""

    def add(*overrides, scores=SCORES, **entries):
        number = len(list(cli.output_dir.glob("runs/*")))
        folder = shutil.copytree(original.folder, cli.output_dir / "runs" / f"run{number}")
        config, summary = (
            build(config_of(*DATA, "dataset.seed=0", *overrides)).config,
            copy.deepcopy(original.summary),
        )
        first = summary["subjects"]["1"]
        summary["subjects"] = {str(n): first | {"accuracy": value} for n, value in enumerate(scores, 1)}
        summary["metrics"]["accuracy"] = np.nanmean(scores)
        summary["intervals"]["accuracy"] = mean_interval(np.array(scores))
        summary |= {group: config[group]["name"] for group in ("feature", "model", "evaluation")}
        summary["n_training_subjects"] = (len(scores) - 1) * (summary["evaluation"] == "inter_subject")
        summary["provenance"] |= {"key": digest(overrides, entries), "finished": f"2030-01-01T00:{number:02}"}
        summary["provenance"].pop("method_key", None)
        for key, value in entries.items():
            (summary["provenance"] if key in (*summary["provenance"], "method_key") else summary)[key] = value
        write_config(folder, config)
        write_json(folder / "summary.json", summary)
        return Result.open(folder)

    return add


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(page, "_MAX_SETS_DRAWN", 0)
    monkeypatch.setattr(page, "_MAX_CURVES", 0)
    monkeypatch.setattr(page.captions, "forest", lambda overall: [])
