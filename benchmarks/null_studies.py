"""How often the verdict is wrong when there is nothing to find: python -m benchmarks.null_studies [N_STUDIES]

The design, the folds, the verdict and the paired tests are the package's own. To afford a thousand studies of each
kind, the features are drawn directly and the classifiers are a few lines each.
"""

import sys
from dataclasses import dataclass, field
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

from bcibench.core.parallel import Workers
from bcibench.evaluation import intervals, protocols, statistics
from bcibench.evaluation.fitting import predictions_table
from bcibench.evaluation.independence import independence
from bcibench.evaluation.metrics import headline_predictions
from bcibench.evaluation.summary import judge
from bcibench.evaluation.transfer import Transfer
from bcibench.trials.design import Design
from bcibench.trials.shared_signal import SharedSignal
from bcibench.trials.study import Study
from benchmarks.measure import publish

MOST_FALSE_ALARMS = 0.065


def lda(train: np.ndarray, codes: np.ndarray, test: np.ndarray, n_classes: int) -> np.ndarray:
    """With equal priors and some shrinkage."""
    members = np.eye(n_classes)[codes]
    means = members.T @ train / np.maximum(members.sum(axis=0), 1)[:, None]
    residuals = train - means[codes]
    weights = np.linalg.solve(residuals.T @ residuals / len(train) + 0.3 * np.eye(train.shape[1]), means.T)
    margins = test @ weights - (means.T * weights).sum(axis=0) / 2
    return np.exp(margins - np.logaddexp.reduce(margins, axis=1, keepdims=True))


def knn(train: np.ndarray, codes: np.ndarray, test: np.ndarray, n_classes: int) -> np.ndarray:
    nearest = np.argpartition((train**2).sum(axis=1) - 2 * test @ train.T, 2, axis=1)[:, :3]
    return np.eye(n_classes)[codes[nearest]].mean(axis=1)


# Studies take these in turn, each with its number of features.
CLASSIFIERS = ((lda, 4), (lda, 30), (knn, 4))


@dataclass(frozen=True)
class Null:
    """A kind of study. Every person and recording has an offset of its own."""

    protocol: protocols.Protocol = field(default_factory=protocols.IntraSubject)
    n_subjects: int = 4
    n_runs: int = 4
    n_trials: int = 12  # in each recording
    shares: tuple[int, ...] = (1, 1)
    order: str = "random"  # or stretches, recordings, people: what holds one class
    n_windows: int = 1
    drift: float = 0.0

    def codes(self, rng: np.random.Generator) -> np.ndarray:
        """(n_subjects, n_runs, n_trials)."""
        shape = self.n_subjects, self.n_runs, self.n_trials
        axis, length = {"random": (2, 1), "stretches": (2, 10), "recordings": (1, 1), "people": (0, 1)}[
            self.order
        ]
        cycle = np.resize(np.repeat(np.arange(len(self.shares)), self.shares), shape[axis] // length)
        units = rng.permuted(np.tile(cycle, (*shape[:axis], 1)), axis=-1).repeat(length, axis=-1)
        return np.broadcast_to(units.reshape(units.shape + (1,) * (2 - axis)), shape)

    def features(self, rng: np.random.Generator, n_features: int) -> np.ndarray:
        """(n_rows, n_features); a trial's windows share half of their variance."""
        shape = self.n_subjects, self.n_runs, self.n_trials, self.n_windows
        parts = [rng.standard_normal((*shape[:n], *(1,) * (4 - n), n_features)) for n in (1, 2, 3, 3, 4)]
        person, recording, steps, trial, window = parts
        total = 0.5 * (person + recording) + self.drift * steps.cumsum(axis=2) + (trial + window) / np.sqrt(2)
        return total.reshape(-1, n_features)

    def planned(self, rng: np.random.Generator) -> SimpleNamespace:
        codes, classes = self.codes(rng), list("abcde"[: len(self.shares)])
        subject, run, place = np.indices(codes.shape).reshape(3, -1)
        trial = run * self.n_trials + place
        columns = {
            "subject": subject,
            "session": run * 2 // self.n_runs * self.has_sessions,
            "run": run.astype(str),
        }
        trials = pd.DataFrame(
            columns | {"trial": trial, "group": trial, "label": np.array(classes)[codes.ravel()]}
        )
        study = Study(
            SimpleNamespace(table=trials, runs={}, dataset=SimpleNamespace(doubts=lambda runs: [])),
            trials,
            Design.of(trials, classes),
            SharedSignal(np.empty((0, 2), int), None),
        )
        table = trials.loc[trials.index.repeat(self.n_windows)].reset_index(drop=True)
        if self.n_windows > 1:
            table["window"] = table.index % self.n_windows
        table = study.annotated(table)
        folds = [f for f in self.protocol.folds(table) if f.columns.get("trained_on") != "own"]
        sharing = independence(study, self.protocol, table, folds)
        return SimpleNamespace(
            table=table,
            folds=folds,
            sharing=sharing,
            classes=classes,
            codes=codes.ravel().repeat(self.n_windows),
        )

    @property
    def has_sessions(self) -> bool:
        return isinstance(self.protocol, protocols.InterSession)


def predict(plan: SimpleNamespace, classifier: object, features: np.ndarray) -> pd.DataFrame:
    scores = [
        classifier(features[fold.train], plan.codes[fold.train], features[fold.test], len(plan.classes))
        for fold in plan.folds
    ]
    return predictions_table(plan.table, plan.folds, scores, plan.classes)


def is_above_chance(null: Null, seed: int) -> bool | None:
    rng, (classifier, n_features) = np.random.default_rng(seed), CLASSIFIERS[seed % len(CLASSIFIERS)]
    plan = null.planned(rng)
    return judge(predict(plan, classifier, null.features(rng, n_features)), plan.classes, plan.sharing)[
        "above_chance"
    ]


def comparison_errs(null: Null, seed: int) -> tuple[bool, bool, bool]:
    """For two equally good methods on alike subjects: whether Wilcoxon's test, the t-test and the interval err."""
    rng, (classifier, n_features) = np.random.default_rng(seed), CLASSIFIERS[seed % len(CLASSIFIERS)]
    plan, scores = null.planned(rng), []
    for _ in range(2):
        features = rng.standard_normal((len(plan.codes), n_features))
        features[:, 0] += (0.0, 0.4, 0.8)[seed // 3 % 3] * plan.codes
        rows = headline_predictions(predict(plan, classifier, features))
        hits = (rows["label"] == rows["prediction"]).astype(float)
        scores.append(hits.groupby([rows.get("source_subject", 0 * hits), rows["subject"]]).mean().unstack())
    if isinstance(null.protocol, protocols.Pairwise):
        widening = intervals.pairwise_widening(scores[0] - scores[1])
    else:
        widening = intervals.shared_training_widening(null.n_subjects, plan.sharing.n_training_subjects)
    signed, t = (
        statistics.paired_test(*(own.mean().to_numpy() for own in scores), test, widening=widening)
        for test in statistics.PAIRED_TESTS
    )
    return signed.p < statistics.ALPHA, t.p < statistics.ALPHA, not t.interval[0] <= 0 <= t.interval[1]


ACROSS = protocols.InterSubject()
DESIGNS = {
    "One subject": Null(n_subjects=1, n_trials=24),
    "One subject, one recording": Null(n_subjects=1, n_runs=1, n_trials=100, drift=0.2),
    "Four subjects": Null(),
    "Twelve subjects": Null(n_subjects=12, n_runs=3),
    "`inter_session`": Null(protocols.InterSession()),
    "`chronological`": Null(protocols.Chronological()),
    "`mixed_subjects`": Null(protocols.MixedSubjects()),
    "`inter_subject`, four subjects": Null(ACROSS),
    "`inter_subject`, twelve subjects": Null(ACROSS, 12, 2),
    "`pairwise`": Null(protocols.Pairwise(), 6, 2),
    "`holdout`": Null(protocols.Holdout(test_runs=[3]), n_trials=24),
    "`transfer`": Null(Transfer(n_calibration=[12])),
    "Classes 1 to 5": Null(shares=(1, 5), n_trials=24),
    "Classes 1 to 5, one subject": Null(n_subjects=1, shares=(1, 5), n_trials=24),
    "Three classes": Null(shares=(1, 1, 1)),
    "Five classes": Null(n_subjects=1, shares=(1,) * 5, n_trials=25),
    "Stretches of ten with drift, one recording": Null(
        n_subjects=1, n_runs=1, n_trials=160, order="stretches", drift=0.3
    ),
    "Stretches of ten with drift, four subjects": Null(n_runs=2, n_trials=40, order="stretches", drift=0.3),
    "One class per recording, six recordings": Null(n_subjects=1, n_runs=6, order="recordings"),
    "One class per recording, twelve recordings": Null(n_subjects=1, n_runs=12, order="recordings"),
    "One class per recording, four subjects": Null(n_runs=6, order="recordings"),
    "One class per recording, cross-subject": Null(ACROSS, 10, 2, order="recordings"),
    "Five windows in each trial": Null(n_subjects=2, n_windows=5),
    "One class per person, twelve people": Null(ACROSS, 12, 1, order="people"),
    "One class per person, ten and twenty": Null(ACROSS, 30, 1, 6, (1, 2), "people"),
}
COMPARISONS = {
    "`intra_subject`": Null(n_subjects=12, n_runs=2, n_trials=20),
    "`inter_subject`": Null(ACROSS, 12, 1, 30),
    "`mixed_subjects`": Null(protocols.MixedSubjects(), 12, 2, 20),
    "`pairwise`": Null(protocols.Pairwise(), 12, 1, 30),
}


def main(n_studies: int) -> list[str]:
    """Returns the designs that erred too often."""
    missed = []
    with Workers(-1) as workers:
        rows = []
        for title, null in DESIGNS.items():
            verdicts = workers.map(partial(is_above_chance, null), range(n_studies))
            shares = [[verdict is True for verdict in verdicts[k::3]] for k in range(3)]
            wrong, untold = (verdicts.count(value) / n_studies for value in (True, None))
            print(title, wrong, np.round(list(map(np.mean, shares)), 3), untold, flush=True)
            rows.append([title, f"{wrong:.1%}", f"{untold:.0%}"])
            missed += [title] * (wrong > MOST_FALSE_ALARMS)
        publish("null_verdicts", ["Design", "Called above chance", "Cannot tell"], rows)
        rows = []
        for title, null in COMPARISONS.items():
            errors = np.mean(workers.map(partial(comparison_errs, null), range(n_studies)), axis=0)
            print(title, errors, flush=True)
            rows.append([title, *(f"{share:.1%}" for share in errors)])
            missed += [f"compare, {title}"] * bool(errors.max() > MOST_FALSE_ALARMS)
        publish(
            "null_comparisons",
            ["Evaluation", "Wilcoxon rejects", "t-test rejects", "Interval misses zero"],
            rows,
        )
    return missed


if __name__ == "__main__":
    sys.exit("\n".join(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)) or 0)
