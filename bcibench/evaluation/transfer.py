"""Transfer learning: how accuracy grows with a new subject's labelled calibration trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, check_flag, check_number
from bcibench.core.values import as_list
from bcibench.dsp import covariance, riemann
from bcibench.evaluation import splits
from bcibench.evaluation.protocols import Fold, Protocol, several_subjects

if TYPE_CHECKING:
    from bcibench.trials.store import TrialStore

_SIGNATURE_SHRINKAGE = 0.05


@dataclass(frozen=True, kw_only=True)
class Transfer(Protocol):
    """Trains on the others plus a person's first k trials, and on those k alone.

    Every k is tested on the same trials: those after the largest k.
    """

    n_calibration: Sequence[int] = (0, 5, 10, 20)
    target_weight: int = 3
    n_sources: int | None = None
    fine_tune: bool = False
    _signatures: dict[str, np.ndarray] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for size in as_list(self.n_calibration) or [None]:
            check_number("An entry of evaluation.n_calibration", size, 0, integer=True)
        check_number("evaluation.target_weight", self.target_weight, 1, integer=True)
        check_flag("evaluation.fine_tune", self.fine_tune)
        if self.n_sources is not None:
            check_number("evaluation.n_sources", self.n_sources, 1, integer=True)
            if not self._sizes[-1]:
                raise BcibenchError("evaluation.n_sources needs calibration trials to compare people by.")

    @property
    def _sizes(self) -> list[int]:
        return sorted(set(as_list(self.n_calibration)))

    def target_access(self) -> str:
        return "labelled" if self._sizes[-1] else "none"

    def for_store(self, store: "TrialStore") -> "Transfer":
        """Describes each person by the mean covariance of their calibration trials: no label, no test trial."""
        if self.n_sources is None:
            return self
        signatures = {}
        for subject in store.subjects:
            trials = store.trials(subject)
            block = trials.data[splits.group_numbers(trials.table) < self._sizes[-1]]
            mean = covariance.shrink(
                covariance.empirical(block.astype(float)).mean(axis=0), _SIGNATURE_SHRINKAGE
            )
            signatures[subject] = mean / covariance.trace(mean)[:, None, None]
        return replace(self, _signatures=signatures)

    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        subjects = several_subjects(examples, "transfer")
        for subject, rows in subjects.items():
            order = splits.group_numbers(examples.iloc[rows])
            test = rows[order >= self._sizes[-1]]
            if not len(test):
                raise BcibenchError(
                    f"evaluation.n_calibration reaches {self._sizes[-1]}, but subject {subject} has "
                    f"{order.max() + 1} trials, which leaves none to test. Lower it."
                )
            others = np.concatenate([subjects[name] for name in self._sources(subject, list(subjects))])
            numbers = count()
            for size in self._sizes:
                own = rows[order < size]
                # Repeating rows weights them for every feature and model, also those without sample weights.
                trainings = {"everyone": np.sort(np.r_[others, own.repeat(self.target_weight)])}
                if _can_train_on(examples.iloc[own]):
                    trainings["own"] = own
                for trained_on, train in trainings.items():
                    name = f"subject {subject}, {size} calibration trials, {trained_on}"
                    columns = {"n_calibration": size, "trained_on": trained_on}
                    person = subject if self.fine_tune and trained_on == "everyone" else None
                    yield Fold(name, next(numbers), train, test, columns, fine_tune_on=person)

    def validation_groups(self, training: pd.DataFrame) -> np.ndarray:
        codes = pd.factorize(training["subject"])[0]
        return codes if codes.any() else super().validation_groups(training)

    def _sources(self, target: str, subjects: list[str]) -> list[str]:
        others = [name for name in subjects if name != target]
        if self.n_sources is not None:
            others.sort(
                key=lambda name: riemann.distance(self._signatures[target], self._signatures[name]).sum()
            )
        return others[: self.n_sources]


def _can_train_on(rows: pd.DataFrame) -> bool:
    """Two classes with two trials each are the least that gives a spread within classes."""
    return bool((rows.groupby("label")["trial"].nunique() >= 2).sum() >= 2)
