"""From a cross-validation to its result folder. The scores are saved before anything is drawn."""

import time
import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from bcibench.config.build import Experiment
from bcibench.config.compose import folder_name
from bcibench.config.objects import given_in_python
from bcibench.core.digests import digest, versions
from bcibench.core.errors import collecting_notes, warn
from bcibench.core.files import write_json
from bcibench.evaluation import metrics
from bcibench.evaluation.calibration import calibration
from bcibench.evaluation.class_patterns import class_patterns
from bcibench.evaluation.fold_metrics import fold_metrics
from bcibench.evaluation.loop import CrossValidation
from bcibench.evaluation.summary import summarize
from bcibench.evaluation.transfer_rate import transfer_rate
from bcibench.execution.plan import PlannedRun
from bcibench.results import folder as folders
from bcibench.results.figures import draw_run
from bcibench.results.folder import Result
from bcibench.results.labels import label_keys
from bcibench.results.pattern_figure import PATTERNS_FILE
from bcibench.results.style import dispensable, figure_suffixes
from bcibench.trials.accounts import marker_totals
from bcibench.trials.store import TrialStore

_NAMED = ("dataset", "feature", "model", "evaluation")


def write_result(
    run: PlannedRun, store: TrialStore, outcome: CrossValidation, notes: list[str], seconds: dict[str, float]
) -> Result:
    """`notes` were said on the way here, and are kept so that a reuse can say them again."""
    experiment, sweep = run.experiment, run.sweep
    if sweep is not None:
        sweep = sweep | {"swept": {override.key: override.text for override in run.job.swept}}
    with collecting_notes(notes):
        if n_left_out := max(fold.n_left_out for fold in outcome.folds):
            warn(
                f"Each fold leaves out the training trials that overlap a tested one in time, up to {n_left_out}."
            )
        summary = _summary(experiment, store, outcome, sweep)
    summary |= {"command": list(run.job.command), "notes": notes}
    summary["provenance"] = {
        "id": uuid.uuid4().hex,
        "key": run.key,
        "method_key": run.method_key,
        "data_digest": run.data_digest,
        "split_digest": _split_digest(outcome),
        "versions": versions(),
        "started": datetime.fromtimestamp(time.time() - sum(seconds.values()), UTC).isoformat(),
        "finished": datetime.now(UTC).isoformat(),
        "seconds": seconds,
    }
    with folders.staging_folder(experiment.output_dir) as folder:
        _write_record(folder, experiment, outcome, summary)
        for name, rows in ("markers.csv", store.markers), ("cleaning.csv", store.repairs):
            if rows:
                folders.write_table(folder / name, pd.DataFrame(rows))
        result = folders.publish_run(
            Result(folder, summary), experiment.output_dir, folder_name(experiment.config)
        )
    with dispensable(result.folder / PATTERNS_FILE):
        paradigm, per_person = experiment.config["paradigm"]["name"], bool(summary["one_class_per_person"])
        patterns = class_patterns(store, outcome.predictions, paradigm, per_person)
        write_json(result.folder / PATTERNS_FILE, patterns, indent=None)
    draw_run(result, run.draws_all_figures, figure_suffixes(experiment.config))
    return result


def _summary(
    experiment: Experiment, store: TrialStore, outcome: CrossValidation, sweep: dict[str, Any] | None
) -> dict[str, Any]:
    config, method = experiment.config, experiment.method
    scores = summarize(outcome.predictions, store.classes, outcome.independence)
    if outcome.leaks:  # a copy that crosses a fold is named as a leak already
        scores["doubts"] = [doubt for doubt in scores["doubts"] if "the same signal" not in doubt]
    if getattr(method.pipeline.model, "is_pretrained", False):
        scores["doubts"].append(
            "The network started from pretrained weights, which may have seen the test data."
        )
    scores["other_metrics"] |= fold_metrics(outcome)
    if method.pipeline.gives_probabilities():
        scores["other_metrics"]["brier"], scores["reliability"] = calibration(
            outcome.predictions, store.classes
        )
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
            "band": store.preprocessing.band,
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
