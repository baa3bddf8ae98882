"""Helpers for tests that go through the command line or the whole runner."""

import copy
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from bcibench.analysis.base import Inputs
from bcibench.analysis.running import build_analysis
from bcibench.cli.main import main
from bcibench.config.build import build
from bcibench.config.compose import Composer
from bcibench.core.parallel import Workers
from bcibench.core.progress import no_progress
from bcibench.evaluation.loop import evaluate
from bcibench.evaluation.summary import summarize
from bcibench.results.folder import Result, finished_runs
from bcibench.trials.store import TrialStore

ROOT = Path(__file__).parents[1]
BCIBENCH = [sys.executable, "-m", "bcibench"]
SMALL = ("dataset.n_subjects=2", "dataset.n_runs=3", "dataset.trials_per_run=8")
_COMMANDS_WITH_CONFIG = ("run", "audit", "analyze", "train")


@dataclass
class Printed:
    code: int
    out: str
    err: str


@dataclass
class CommandLine:
    output_dir: Path
    capsys: object

    def __call__(self, command, *arguments, mlflow=False):
        words = [*map(str, arguments), f"output_dir={self.output_dir}"]
        if command in _COMMANDS_WITH_CONFIG:
            words.append(f"mlflow.enabled={str(mlflow).lower()}")
            words += [] if any(word.startswith("n_jobs=") for word in words) else ["n_jobs=1"]
        self.capsys.readouterr()
        code = main([command, *words])
        return Printed(code, *self.capsys.readouterr())

    def run(self, *arguments, mlflow=False):
        """The newest result after a `run` that must succeed."""
        figures = [] if any(str(a).startswith("figures=") for a in arguments) else ["figures=minimal"]
        printed = self("run", *arguments, *figures, mlflow=mlflow)
        assert printed.code == 0, printed.err
        return self.results()[-1]

    def analyze(self, *arguments, mlflow=False):
        """The result of an `analyze` that must succeed."""
        printed = self("analyze", *arguments, mlflow=mlflow)
        assert printed.code == 0, printed.err
        return Result.open(Path(printed.out.rpartition("Results: ")[2].strip()))

    def error(self, command, *arguments):
        """The one line of a command that must be refused."""
        printed = self(command, *arguments)
        assert printed.code != 0
        assert "Traceback" not in printed.err
        (line,) = [line for line in printed.err.splitlines() if line.startswith("error: ")]
        return line

    def results(self):
        return finished_runs(self.output_dir)


@cache
def composer():
    return Composer()


def config_of(*overrides):
    return copy.deepcopy(_composed(*overrides))


@cache
def _composed(*overrides):
    (job,) = composer().jobs(overrides)
    return job.config


def experiment_of(*overrides):
    return build(config_of(*overrides))


def outcome_of(experiment):
    store = TrialStore.open(experiment.dataset, experiment.preprocessing, experiment.cache)
    return evaluate(experiment.method, store), store


def summary_of(*overrides):
    """Scores without a result folder. Pass `shared_cache` among the overrides."""
    outcome, store = outcome_of(experiment_of(*overrides))
    return summarize(outcome.predictions, store.classes, outcome.independence)


def findings_of(*overrides, dataset=None):
    """An analysis without a result folder, optionally on another data set object."""
    analysis, experiment = build_analysis(config_of(*overrides))
    dataset, steps = dataset or experiment.dataset, (experiment.preprocessing, experiment.method)
    return analysis.run(Inputs(dataset, dataset.runs(), *steps, experiment.cache, Workers(), no_progress))


def is_at_chance(summary):
    return abs(summary["metrics"]["accuracy"] - 1 / len(summary["classes"])) <= 1.6 / np.sqrt(
        summary["n_trials"]
    )


def write_raw(recording, path):
    import mne

    info = mne.create_info(list(recording.channels), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.signal.astype(float) * 1e-6, info, verbose="error")
    events = recording.events
    raw.set_annotations(
        mne.Annotations([e.onset for e in events], [e.duration for e in events], [e.label for e in events])
    )
    if path.suffix == ".edf":
        raw.export(path, verbose="error")
    else:
        raw.save(path, fmt="double", verbose="error")
    return path


@cache
def needs_flicker(method):
    """Whether a choice such as `feature=cca` needs classes that are named by a frequency."""
    return ".ssvep." in config_of(method)["feature"]["_target_"]


def needs_pair(method):
    return any(name in method for name in ("hypercsp", "synchrony", "joint_xdawn"))


def choices_for_trials(group):
    """Without `bilstm`, which needs one class per person; tests/models/test_outcome.py tests it instead."""
    return [name for name in composer().choices(group) if name != "bilstm"]


def quick(*overrides):
    """The overrides, with a network cut to two epochs: for tests of plumbing rather than of learning."""
    choices = [word for word in overrides if word.startswith(("model=", "experiment="))]
    return [*overrides, *["model.max_epochs=2"] * _is_network(*choices)]


@cache
def _is_network(*choices):
    return "max_epochs" in config_of(*choices)["model"]
