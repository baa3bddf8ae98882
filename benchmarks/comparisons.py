"""The cost of comparing 500 runs, and how often the test over data sets calls equal methods different.

python -m benchmarks.comparisons cost [FOLDER]    # a folder keeps the runs for the next time
python -m benchmarks.comparisons null
"""

import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bcibench.comparison.overall import compare_overall
from bcibench.comparison.pairs import Plan
from bcibench.config.compose import Composer
from bcibench.results.folder import Result
from bcibench.results.over_datasets import over_datasets
from bcibench.results.ranking import comparable_sets
from benchmarks.measure import measure, publish

_DATA = "dataset=motor dataset.n_subjects=12 dataset.n_runs=2 model=csp_svm"
SWEEPS = {
    "500 settings on one data set": "feature.n_components=2,4,6,8,10 model.C=range(1,101)",
    "50 settings on each of 10 data sets": "seed=range(10) feature.n_components=2,4,6,8,10 model.C=range(1,11)",
    "20 settings, 5 data sets, 5 seeds": "dataset.seed=range(5) feature.n_components=2,4,6,8 model.C=range(1,6) "
    "seed=range(5)",
}
N_COMPARISONS, N_SEEDS, N_TRIALS = 1000, 3, 60


def cost(root: Path) -> None:
    rows = []
    for number, (title, words) in enumerate(SWEEPS.items()):
        folder, command = root / str(number), [sys.executable, "-m", "bcibench"]
        if len(list(folder.glob("runs/*"))) < 500:
            measure(
                [
                    *command,
                    "run",
                    "-m",
                    *f"{_DATA} {words}".split(),
                    "mlflow.enabled=false",
                    f"output_dir={folder}",
                ]
            )
        used = measure([*command, "compare", f"output_dir={folder}"], watch_memory=True)
        size = (folder / "report.html").stat().st_size / 1e6
        rows.append([title, f"{used.seconds:.0f} s", f"{used.megabytes:.0f} MB", f"{size:.1f} MB"])
    publish("compare-cost", ["500 runs on 12 subjects", "Time", "Peak memory", "report.html"], rows)


@dataclass(frozen=True)
class NullDesign:
    """Methods that are equally good on average, though each suits some people more than others."""

    sizes: tuple[int, ...]
    n_methods: int = 2
    test: str = "wilcoxon"
    has_same_people: bool = False


DESIGNS = {
    "3 data sets of 5, 9 and 12 subjects": NullDesign((5, 9, 12)),
    "The same, by t-tests": NullDesign((5, 9, 12), test="t"),
    "The same, any of the 6 pairs of 4 methods": NullDesign((5, 9, 12), n_methods=4),
    "5 data sets of 9 to 60 subjects": NullDesign((9, 14, 20, 30, 60)),
    "3 tasks of the same 20 people": NullDesign((20, 20, 20), has_same_people=True),
}


@cache
def _config() -> dict[str, Any]:
    return Composer().jobs(["dataset=files", "model=csp_svm"])[0].config


def _run(dataset: int, path: str, method: int, seed: int, scores: np.ndarray) -> Result:
    """As much of a finished run as the tests read."""
    key = f"{dataset}-{method}-{seed}"
    summary = {
        "dataset": str(dataset),
        "evaluation": "intra_subject",
        "target_access": "labelled",
        "classes": ["left", "right"],
        "simulated": False,
        "leaks": [],
        "subjects": {str(subject): {"accuracy": score} for subject, score in enumerate(scores.tolist())},
        "metrics": {"accuracy": float(scores.mean())},
        "other_metrics": {},
        "intervals": {},
        "chance_bound": 0.5,
        "provenance": {"key": key, "data_digest": str(dataset), "split_digest": ""},
    }
    run, config = Result(Path(key), summary), _config()
    run.config = config | {
        "seed": seed,
        "dataset": config["dataset"] | {"path": path},
        "model": config["model"] | {"C": method + 1},
    }
    return run


def finds_a_difference(design: NullDesign, rng: np.random.Generator) -> bool:
    runs, suits = [], None
    for dataset, size in enumerate(design.sizes):
        if suits is None or not design.has_same_people:
            suits = 0.04 * rng.standard_t(4, (design.n_methods, size))
        # Seeds change little, since all are tested on the same trials.
        chances = np.clip(rng.uniform(0.55, 0.85, size) + suits, 0, 1)
        for method, n_right in enumerate(rng.binomial(N_TRIALS, chances)):
            for seed in range(N_SEEDS):
                scores = np.clip(n_right + rng.integers(-1, 2, size), 0, N_TRIALS) / N_TRIALS
                runs.append(
                    _run(dataset, "study" if design.has_same_people else str(dataset), method, seed, scores)
                )
    sets = comparable_sets(runs, "accuracy")
    (table,) = over_datasets(sets, "accuracy")
    overall = compare_overall(table, Plan(test=design.test), dict.fromkeys(own.title for own in sets))
    return any(pair.is_significant for pair in overall.pairs)


def null() -> None:
    rows = []
    for number, (title, design) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng(number)
        rows.append(
            [title, f"{np.mean([finds_a_difference(design, rng) for _ in range(N_COMPARISONS)]):.1%}"]
        )
    publish("compare-null", [f"{N_COMPARISONS:,} comparisons of equal methods", "Called different"], rows)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["null"]:
            null()
        case ["cost", *kept] if len(kept) < 2:
            with tempfile.TemporaryDirectory() as scratch:
                cost(Path(kept[0] if kept else scratch))
        case _:
            raise SystemExit(__doc__)
