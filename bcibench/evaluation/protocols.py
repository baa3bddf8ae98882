"""Protocols: which rows train and which are tested. They see only the table of examples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, check_choice, check_number, listing, warn
from bcibench.core.trials import by_subject
from bcibench.core.values import as_list
from bcibench.datasets.base import matching_names
from bcibench.datasets.combined import MEMBER_MARK
from bcibench.dsp.evidence import smooth_within
from bcibench.evaluation import splits

if TYPE_CHECKING:
    from bcibench.trials.store import TrialStore


@dataclass(frozen=True)
class Fold:
    """One fit and its test.

    Attributes:
        name: Says which fold a message means; unique within a run.
        number: The `fold` column of its predictions; unique among the folds that test a subject.
        train, test: Ascending positions in the table of examples. A repeated one counts as often.
        columns: Further columns for its predictions.
        n_left_out: Rows that would have been trained on, had they not overlapped tested ones in time.
        fine_tune_on: A subject. A network is trained on the other rows of `train`, and then on theirs.
    """

    name: str
    number: int
    train: np.ndarray
    test: np.ndarray
    columns: dict[str, Any] = field(default_factory=dict)
    n_left_out: int = 0
    fine_tune_on: str | None = None


@dataclass(frozen=True, kw_only=True)
class Protocol(ABC):
    # Tests each trial after all that it trains on, so that a model may learn from trials once they are scored.
    is_causal: ClassVar[bool] = False

    seed: int = 0

    def __post_init__(self) -> None:
        if getattr(self, "n_folds", None) is not None:
            check_number("evaluation.n_folds", vars(self)["n_folds"], 2, integer=True)

    @abstractmethod
    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]: ...

    def target_access(self) -> str:
        """What training sees of the test subject: "none" or "labelled"."""
        return "labelled"

    def online_folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        """The folds for a model that goes on learning while it is tested; only asked if `is_causal`."""
        return self.folds(examples)

    def smoothed(self, scores: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
        """The scores of a fold's test rows, (n_rows, n_classes), as they are to be recorded."""
        return scores

    def leaks(self) -> list[str]:
        return []

    def for_store(self, store: "TrialStore") -> "Protocol":
        """A chance to look at signals that are never tested, before the folds are made."""
        return self

    def validation_groups(self, training: pd.DataFrame) -> np.ndarray:
        """A group per training row, for tuning and early stopping to hold out as this protocol does."""
        if self.target_access() == "none" and training["subject"].nunique() > 1:
            people = pd.factorize(training["subject"])[0]
            if "person_class" not in training:
                return people
            return splits.balanced_people(training.drop_duplicates("subject")["label"].to_numpy(), None)[
                people
            ]
        return splits.validation_groups(training, getattr(self, "split", "auto"), self.seed)


def several_subjects(examples: pd.DataFrame, protocol: str) -> dict[str, np.ndarray]:
    subjects = by_subject(examples)
    if len(subjects) < 2:
        raise BcibenchError(
            f"evaluation={protocol} needs at least two subjects, but there is only subject {listing(subjects)}. "
            "Add subjects, or use evaluation=intra_subject."
        )
    return subjects


@dataclass(frozen=True, kw_only=True)
class IntraSubject(Protocol):
    split: str = "auto"
    n_folds: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("evaluation.split", self.split, splits.SPLITS)

    def leaks(self) -> list[str]:
        if self.split != "rows":
            return []
        return ["evaluation.split=rows puts windows and heads of one trial on both sides of a fold."]

    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        for subject, rows in by_subject(examples).items():
            numbers = splits.fold_numbers(examples.iloc[rows], self.split, self.n_folds, self.seed)
            for k in range(numbers.max() + 1):
                yield Fold(f"subject {subject}, fold {k}", k, rows[numbers != k], rows[numbers == k])


@dataclass(frozen=True, kw_only=True)
class MixedSubjects(IntraSubject):
    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        subjects = several_subjects(examples, "mixed_subjects").values()
        own = [splits.fold_numbers(examples.iloc[r], self.split, self.n_folds, self.seed) for r in subjects]
        numbers = np.concatenate(own) % min(of_subject.max() + 1 for of_subject in own)
        for k in range(numbers.max() + 1):
            yield Fold(f"fold {k}", k, np.flatnonzero(numbers != k), np.flatnonzero(numbers == k))


@dataclass(frozen=True, kw_only=True)
class InterSubject(Protocol):
    n_folds: int | None = None

    def target_access(self) -> str:
        return "none"

    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        subjects = np.array(list(several_subjects(examples, "inter_subject")))
        if "person_class" in examples:
            numbers = splits.balanced_people(
                examples.drop_duplicates("subject")["label"].to_numpy(), self.n_folds
            )
        else:
            numbers = splits.contiguous(len(subjects), self.n_folds or len(subjects))
        for k in range(numbers.max() + 1):
            is_test = examples["subject"].isin(subjects[numbers == k]).to_numpy()
            name = f"test subject {listing(subjects[numbers == k], 4)}"
            yield Fold(name, k, np.flatnonzero(~is_test), np.flatnonzero(is_test))


@dataclass(frozen=True, kw_only=True)
class InterDataset(Protocol):
    """Leaves one member of `dataset=combined` out at a time."""

    def target_access(self) -> str:
        return "none"

    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        numbers, members = _members(examples)
        if len(members) < 2:
            raise BcibenchError(
                "evaluation=inter_dataset needs people of two or more data sets. "
                "Use dataset=combined 'dataset.members=[first,second]'."
            )
        for k, member in enumerate(members):
            yield Fold(
                f"test data set {member}", k, np.flatnonzero(numbers != k), np.flatnonzero(numbers == k)
            )

    def validation_groups(self, training: pd.DataFrame) -> np.ndarray:
        numbers, members = _members(training)
        return numbers if len(members) > 1 else super().validation_groups(training)


def _members(examples: pd.DataFrame) -> tuple[np.ndarray, pd.Index]:
    """Each row's member by its number, and the members' names."""
    names = [
        subject.partition(MEMBER_MARK)[0] if MEMBER_MARK in subject else "" for subject in examples["subject"]
    ]
    return pd.factorize(pd.Index(names))


@dataclass(frozen=True, kw_only=True)
class Pairwise(Protocol):
    def target_access(self) -> str:
        return "none"

    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        for k, (source, rows) in enumerate(several_subjects(examples, "pairwise").items()):
            others = np.setdiff1d(np.arange(len(examples)), rows)
            yield Fold(f"source subject {source}", k, rows, others, {"source_subject": source})


@dataclass(frozen=True, kw_only=True)
class InterSession(Protocol):
    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        for subject, rows in by_subject(examples).items():
            numbers, sessions = pd.factorize(examples["session"].iloc[rows])
            if len(sessions) < 2:
                raise BcibenchError(
                    f"evaluation=inter_session needs two sessions, but subject {subject} has one. "
                    "evaluation=intra_subject holds out runs."
                )
            for k, session in enumerate(sessions):
                yield Fold(f"subject {subject}, session {session}", k, rows[numbers != k], rows[numbers == k])

    def validation_groups(self, training: pd.DataFrame) -> np.ndarray:
        numbers = pd.factorize(training["session"])[0]
        return numbers if numbers.any() else super().validation_groups(training)


@dataclass(frozen=True, kw_only=True)
class Chronological(Protocol):
    is_causal: ClassVar[bool] = True

    unit: str = "run"
    history: int | None = None
    warm_up: int = 8
    smoothing: float = 0.0

    def __post_init__(self) -> None:
        check_choice("evaluation.unit", self.unit, ("run", "session"))
        check_number("evaluation.warm_up", self.warm_up, 1, integer=True)
        check_number("evaluation.smoothing", self.smoothing, 0, 0.9999)
        if self.history is not None:
            check_number("evaluation.history", self.history, 1, integer=True)

    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        for subject, rows in by_subject(examples).items():
            steps = self._steps(examples.iloc[rows], subject)
            for k in range(1, steps.max() + 1):
                is_past = (steps < k) & (steps >= k - (self.history or k))
                yield Fold(f"subject {subject}, step {k}", k - 1, rows[is_past], rows[steps == k])

    def online_folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        """For a model that goes on learning while it is tested: the warm-up, then all later trials."""
        for subject, rows in by_subject(examples).items():
            is_warm_up = splits.group_numbers(examples.iloc[rows]) < self.warm_up
            if is_warm_up.all():
                raise BcibenchError(
                    f"evaluation.warm_up={self.warm_up} leaves subject {subject} no trial to score."
                )
            yield Fold(f"subject {subject}", 0, rows[is_warm_up], rows[~is_warm_up])

    def smoothed(self, scores: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
        return smooth_within(scores, rows["trial"].to_numpy(), self.smoothing) if self.smoothing else scores

    def _steps(self, rows: pd.DataFrame, subject: str) -> np.ndarray:
        steps = splits.run_numbers(rows) if self.unit == "run" else pd.factorize(rows["session"])[0]
        if steps.any():
            return steps
        groups = splits.joined_numbers(rows, splits.group_numbers(rows))
        if self.unit == "session" or not groups.any():
            raise BcibenchError(
                f"evaluation=chronological needs two {self.unit}s, but subject {subject} has one."
            )
        return splits.contiguous(groups.max() + 1, splits.DEFAULT_FOLDS)[groups]


@dataclass(frozen=True, kw_only=True)
class Holdout(Protocol):
    test_subjects: Sequence[int | str] | None = None
    test_sessions: Sequence[int | str] | None = None
    test_runs: Sequence[int | str] | None = None
    pooled: bool = False

    def __post_init__(self) -> None:
        if self.test_subjects is not None and (self.test_sessions, self.test_runs) != (None, None):
            raise BcibenchError("Set evaluation.test_subjects or test_sessions and test_runs, not both.")

    def target_access(self) -> str:
        return "labelled" if self.test_subjects is None else "none"

    def folds(self, examples: pd.DataFrame) -> Iterator[Fold]:
        is_test = self._is_test(examples)
        together = self.pooled or self.test_subjects is not None
        parts = {f"subject {subject}": rows for subject, rows in by_subject(examples).items()}
        for name, rows in ({"the data": np.arange(len(examples))} if together else parts).items():
            if is_test[rows].all() or not is_test[rows].any():
                side = "train" if is_test[rows].all() else "test"
                raise BcibenchError(
                    f"evaluation=holdout leaves {name} nothing to {side} on. Edit evaluation.test_*."
                )
            yield Fold(name, 0, rows[~is_test[rows]], rows[is_test[rows]])

    def _is_test(self, examples: pd.DataFrame) -> np.ndarray:
        named = {"subject": self.test_subjects, "session": self.test_sessions, "run": self.test_runs}
        masks = [
            _is_among(examples, column, wanted) for column, wanted in named.items() if wanted is not None
        ]
        if masks:
            return np.all(masks, axis=0)
        if "part" in examples:
            return (examples["part"] == "test").to_numpy()
        warn("The data set has no official split and no evaluation.test_* is set: testing each last run.")
        runs = [splits.run_numbers(examples.iloc[rows]) for rows in by_subject(examples).values()]
        return np.concatenate([numbers == numbers.max() for numbers in runs])


def _is_among(examples: pd.DataFrame, column: str, wanted: Sequence[int | str]) -> np.ndarray:
    available = list(examples[column].unique())
    chosen = []
    for name in map(str, as_list(wanted)):
        if not (matches := matching_names(name, available)):
            raise BcibenchError(
                f"evaluation.test_{column}s names '{name}', but there are: {listing(available)}."
            )
        chosen += matches
    return examples[column].isin(chosen).to_numpy()
