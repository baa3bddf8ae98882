"""Running one experiment into its result folder."""

import shutil
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from bcibench.config.build import Experiment
from bcibench.config.catalogue import NAMED_GROUPS
from bcibench.config.compose import folder_name
from bcibench.config.objects import given_in_python
from bcibench.core.cache import Cache
from bcibench.core.digests import digest, versions
from bcibench.core.errors import warn
from bcibench.core.files import write_json
from bcibench.core.identity import identify
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.datasets.base import Run, data_digest, reading_identity
from bcibench.evaluation import metrics
from bcibench.evaluation.class_patterns import class_patterns, measure_ahead
from bcibench.evaluation.fold_metrics import fold_metrics
from bcibench.evaluation.loop import CrossValidation, evaluate_models
from bcibench.evaluation.summary import summarize
from bcibench.evaluation.transfer_rate import transfer_rate
from bcibench.execution.paradigm_note import note_misfit
from bcibench.results import folder as folders
from bcibench.results.figures import draw_run
from bcibench.results.folder import Result
from bcibench.results.labels import label_keys, relabelled
from bcibench.results.pattern_figure import PATTERNS_FILE
from bcibench.results.style import dispensable
from bcibench.trials.accounts import marker_totals
from bcibench.trials.store import TrialStore

# With the data, these decide a result. The rest say where it goes and how fast.
_DECISIVE = (
    *(group for group in NAMED_GROUPS if group != "dataset"),
    "seed",
    "balance_classes",
    "guard_folds",
)
_NAMED = ("dataset", "feature", "model", "evaluation")


@dataclass
class Runner:
    """Runs experiments one after another; those on the same data share its listing and its trials."""

    workers: Workers = field(default_factory=Workers)
    progress: Progress = no_progress
    _runs: dict[str, tuple[list[Run], str]] = field(default_factory=dict)
    _keys: dict[int, tuple[str, Experiment]] = field(default_factory=dict)
    _stores: dict[str, TrialStore] = field(default_factory=dict)
    _evaluated: dict[str, tuple[CrossValidation, dict[str, float]]] = field(default_factory=dict)

    def runs(self, experiment: Experiment) -> tuple[list[Run], str]:
        """The data set's runs, and a digest of their content."""
        key = digest(experiment.config["dataset"])
        if key not in self._runs:
            if notice := experiment.dataset.notice():
                warn(notice)
            runs = experiment.dataset.runs()
            self._runs[key] = runs, data_digest(experiment.dataset, runs)
        return self._runs[key]

    def store(self, experiment: Experiment) -> TrialStore:
        key = store_key(experiment)
        if key not in self._stores:
            self._stores[key] = TrialStore.open(
                experiment.dataset,
                experiment.preprocessing,
                experiment.cache,
                self.workers,
                self.progress,
                self.runs(experiment)[0],
            )
            note_misfit(experiment.config["paradigm"]["name"], self._stores[key])
        return self._stores[key]

    def for_worker(self, experiment: Experiment) -> "Runner":
        """One that needs no further process. It knows the experiment's data, and takes over what is evaluated."""
        key = store_key(experiment)
        stores = {own: store for own, store in self._stores.items() if own == key}
        evaluated, self._evaluated = self._evaluated, {}
        return Runner(_runs=self._runs, _stores=stores, _evaluated=evaluated)

    def key(self, experiment: Experiment) -> str:
        """Equal for runs with the same data, settings and code."""
        if id(experiment) not in self._keys:
            config = experiment.config
            data = self.runs(experiment)[1], config["dataset"]["name"], reading_identity(experiment.dataset)
            settings = digest([config.get(key) for key in _DECISIVE])
            self._keys[id(experiment)] = (
                identify(data, settings, experiment.preprocessing, experiment.method),
                experiment,
            )
        return self._keys[id(experiment)][0]

    def finished(self, experiment: Experiment) -> Result | None:
        """The result of an equal run, unless `rerun` is set, or it has a leak that is no longer allowed.

        It gains the labels of `experiment`; one that has other labels is left as it is, and not reused.
        """
        config = experiment.config
        equal = [] if config["rerun"] else folders.equal_runs(experiment.output_dir, self.key(experiment))
        allowed = (result for result in equal if config["allow_leak"] or not result.summary["leaks"])
        return next(filter(None, (relabelled(result, config) for result in allowed)), None)

    def is_pending(self, experiment: Experiment) -> bool:
        return self.key(experiment) not in self._evaluated and not self.finished(experiment)

    def evaluate(self, experiments: Sequence[Experiment]) -> float:
        """Cross-validate experiments of one `family_key` together, and keep each outcome for `run`.

        Returns the seconds that their folds took, per experiment.
        """
        started, first = time.time(), experiments[0]
        is_new, store = store_key(first) not in self._stores, self.store(first)
        if is_new:
            measure_ahead(store, first.config["paradigm"]["name"], self.workers)
        loaded, places = time.time(), [self._checkpoints(experiment) for experiment in experiments]
        for place in places if first.config["rerun"] else ():
            shutil.rmtree(place, ignore_errors=True)
        outcomes = evaluate_models(
            [experiment.method for experiment in experiments],
            store,
            self.workers,
            self.progress,
            [Cache(place, float("inf")) for place in places],
            first.config["allow_leak"],
        )
        seconds = {"preprocessing": loaded - started, "evaluation": (time.time() - loaded) / len(outcomes)}
        for experiment, outcome in zip(experiments, outcomes, strict=True):
            self._evaluated[self.key(experiment)] = outcome, seconds
        return seconds["evaluation"]

    def _checkpoints(self, experiment: Experiment) -> Path:
        return experiment.output_dir / "unfinished" / self.key(experiment)

    def run(
        self,
        experiment: Experiment,
        all_figures: bool = True,
        sweep: dict[str, Any] | None = None,
        command: Sequence[str] = (),
    ) -> Result:
        key, output_dir = self.key(experiment), experiment.output_dir
        if key not in self._evaluated:
            self.evaluate([experiment])
        store, (outcome, seconds) = self.store(experiment), self._evaluated.pop(key)
        if n_left_out := max(fold.n_left_out for fold in outcome.folds):
            warn(
                f"Each fold leaves out the training trials that overlap a tested one in time, up to {n_left_out}."
            )
        summary = _summary(experiment, store, outcome, sweep) | {"command": list(command)}
        summary["provenance"] = {
            "id": uuid.uuid4().hex,
            "key": key,
            "data_digest": self.runs(experiment)[1],
            "split_digest": _split_digest(outcome),
            "versions": versions(),
            "started": datetime.fromtimestamp(time.time() - sum(seconds.values()), UTC).isoformat(),
            "finished": datetime.now(UTC).isoformat(),
            "seconds": seconds,
        }
        with folders.staging_folder(output_dir) as folder:
            _write_record(folder, experiment, outcome, summary)
            for name, rows in ("markers.csv", store.markers), ("cleaning.csv", store.repairs):
                if rows:
                    folders.write_table(folder / name, pd.DataFrame(rows))
            result = folders.publish_run(Result(folder, summary), output_dir, folder_name(experiment.config))
        with dispensable(result.folder / PATTERNS_FILE):
            paradigm, per_person = (
                experiment.config["paradigm"]["name"],
                bool(summary["one_class_per_person"]),
            )
            patterns = class_patterns(store, outcome.predictions, paradigm, per_person)
            write_json(result.folder / PATTERNS_FILE, patterns, indent=None)
        draw_run(result, all_figures)
        shutil.rmtree(self._checkpoints(experiment), ignore_errors=True)
        return result


def store_key(experiment: Experiment) -> str:
    """Equal for experiments on the same trials."""
    return digest([experiment.config[group] for group in ("dataset", "preprocessing", "cleaning", "cache")])


def family_key(experiment: Experiment) -> str | None:
    """Equal for experiments that differ in the model alone, and so can share each fold's fitted feature."""
    if (model_input := experiment.method.model_input()) is None or experiment.token:
        return None
    rest = [experiment.config.get(key) for key in (*_DECISIVE, "allow_leak", "rerun") if key != "model"]
    return digest(store_key(experiment), rest, model_input)


def _summary(
    experiment: Experiment, store: TrialStore, outcome: CrossValidation, sweep: dict[str, Any] | None
) -> dict[str, Any]:
    config, method = experiment.config, experiment.method
    scores = summarize(outcome.predictions, store.classes, outcome.independence)
    if outcome.leaks:  # a copy that crosses a fold is named as a leak already
        scores["doubts"] = [doubt for doubt in scores["doubts"] if "the same signal" not in doubt]
    scores["other_metrics"] |= fold_metrics(outcome)
    if config["paradigm"]["name"] == "ssvep" and "window" not in store.table:
        accuracies = [own["balanced_accuracy"] for own in scores["subjects"].values()]
        seconds = store.tmin + store.n_times / store.sfreq
        scores["other_metrics"]["itr"] = transfer_rate(accuracies, len(store.classes), seconds)
    named = () if config.get("name") else _NAMED  # the default name holds these already
    swept = [f"{key}={text}" for key, text in sweep["swept"].items() if key not in named] if sweep else []
    return {
        "format_version": folders.FORMAT_VERSION,
        **label_keys(config, experiment.name, swept),
        **{group: config[group]["name"] for group in (*_NAMED, "alignment", "cleaning")},
        "simulated": experiment.dataset.simulated,
        "leaks": [*method.leaks(), *outcome.leaks],
        "target_access": method.target_access(),
        "sees_test_trials": outcome.sees_test_trials,
        "learns_online": method.learns_online(),
        **scores,
        "markers": marker_totals(store.markers),
        "sweep": sweep,
        "not_in_config": given_in_python(config),
        "signal": {
            "sfreq": store.sfreq,
            "channels": list(store.channels),
            "n_heads": store.n_heads,
            "epoch": list(store.preprocessing.epoch),
            "baseline": store.preprocessing.baseline,
            "blocks": "window" in store.table,  # long blocks cut into windows, and not cued epochs
        },
    }


def _split_digest(outcome: CrossValidation) -> str:
    """Equal for runs that test the same trials in the same folds."""
    tested = outcome.predictions[["subject", "trial", "fold", "label"]].drop_duplicates()
    return digest(tested.to_csv(index=False))


def _write_record(
    folder: Path, experiment: Experiment, outcome: CrossValidation, summary: dict[str, Any]
) -> None:
    classes = summary["classes"]
    folders.write_config(folder, experiment.config)
    outcome.predictions.to_parquet(folder / "predictions.parquet", index=False)
    scores = metrics.fold_scores(outcome.predictions, classes)
    chosen = {(s, r["fold"]): r["chosen"] for r in outcome.records if "chosen" in r for s in r["subjects"]}
    if chosen:
        scores = scores.join(
            pd.DataFrame(chosen[place] for place in zip(scores["subject"], scores["fold"], strict=True))
        )
    folders.write_table(folder / "scores.csv", scores)
    counts = pd.DataFrame(summary["confusion_matrix"], pd.Index(classes, name="true \\ predicted"), classes)
    folders.write_table(folder / "confusion_matrix.csv", counts, index=True)
    write_json(folder / "folds.json", outcome.records, indent=None)
