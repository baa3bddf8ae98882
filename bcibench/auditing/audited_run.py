"""What every control is given, and what it answers."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.core.recording import Recording
from bcibench.core.trials import trial_positions
from bcibench.datasets.base import Dataset, Run
from bcibench.evaluation.loop import evaluate
from bcibench.evaluation.method import Method
from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.protocols import Fold
from bcibench.features.base import Feature
from bcibench.models.lda import LDA
from bcibench.preprocessing.alignment import Alignment
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.store import TrialStore
from bcibench.trials.study import Study


@dataclass(frozen=True)
class Finding:
    """`verdict` is pass, warn, fail or skipped. `details` are further entries for audit.json."""

    verdict: str
    sentence: str
    score: float | None = None
    p_value: float | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class AuditedRun:
    """A finished run under audit.

    Attributes:
        permutations: How many label shuffles to refit.
        budget: Seconds after which shuffling stops; None is no limit.
    """

    method: Method
    store: TrialStore
    predictions: pd.DataFrame
    permutations: int = 1000
    budget: float | None = None
    workers: Workers = field(default_factory=Workers)
    progress: Progress = no_progress

    @cached_property
    def examples(self) -> pd.DataFrame:
        return self.method.examples(self.store)

    @cached_property
    def folds(self) -> list[Fold]:
        return self.method.for_store(self.store).folds(self.examples)

    @property
    def trials(self) -> pd.DataFrame:
        return self.study.trials

    @cached_property
    def study(self) -> Study:
        return Study.of(self.store, self.workers)

    @cached_property
    def trial_folds(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each fold's training and test trials, as positions in `trials`."""
        place = trial_positions(self.trials, self.examples)
        return [(np.unique(place[fold.train]), np.unique(place[fold.test])) for fold in self.folds]

    @property
    def runs(self) -> list[Run]:
        return [cached.run for runs in self.store.runs.values() for cached in runs]

    @cached_property
    def first_recording(self) -> Recording:
        """Shows the montage, rate and timing from before preprocessing."""
        return self.store.dataset.load(self.runs[0])[0]

    def open(self, dataset: Dataset, preprocessing: Preprocessing) -> TrialStore:
        return TrialStore.open(
            dataset, preprocessing, self.store.cache, self.workers, self.progress, self.runs
        )

    def predict(self, method: Method, store: TrialStore) -> pd.DataFrame:
        return evaluate(method, store, self.workers, self.progress).predictions

    def probe(self, feature: Feature, alignment: Alignment | None = None) -> Method:
        """`feature` with LDA under the audited protocol, whose split is made sound if it leaks."""
        protocol: Any = self.method.protocol
        if protocol.leaks() and hasattr(protocol, "split"):
            protocol = replace(protocol, split="auto")
        pipeline = Pipeline(feature, LDA(priors="uniform"))
        return Method(
            pipeline,
            protocol,
            seed=self.method.seed,
            alignment=alignment,
            guard_folds=self.method.guard_folds,
        )
