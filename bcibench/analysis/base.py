"""What an analysis is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pandas as pd

from bcibench.analysis.panels import Panel
from bcibench.core.cache import Cache
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress
from bcibench.datasets.base import Dataset, Run
from bcibench.evaluation.loop import CrossValidation, evaluate
from bcibench.evaluation.method import Method
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.slow_potentials import fitted_band
from bcibench.trials.store import TrialStore

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Inputs:
    """The objects that the config stands for. `method` is what `bcibench run` would score."""

    dataset: Dataset
    runs: Sequence[Run]
    preprocessing: Preprocessing
    method: Method
    cache: Cache
    workers: Workers
    progress: Progress
    allow_leak: bool = False

    def store(self, **changes: Any) -> TrialStore:
        """The trials, with these keys of the preprocessing changed."""
        settings = self.preprocessing
        if "band" in changes:
            settings = replace(settings, fit_band=False)
        elif settings.fit_band and settings.epoch is not None:  # to the run's epoch, and not to a changed one
            settings = fitted_band(settings, self.dataset.load(self.runs[0])[0])
        settings = replace(settings, **changes)
        if "epoch" in changes:  # the analysis needs just that one
            settings = replace(settings, fit_epoch=False)
        return TrialStore.open(self.dataset, settings, self.cache, self.workers, self.progress, self.runs)

    def evaluate(self, method: Method, store: TrialStore) -> CrossValidation:
        """Cross-validate as `bcibench run` does, with its refusal of folds that leak."""
        return evaluate(method, store, self.workers, allow_leak=self.allow_leak)

    def map(self, description: str, function: Callable[[Any], Answer], tasks: Sequence[Any]) -> list[Answer]:
        """`function` of each task, in their order. The workers compute them, and `progress` counts them."""
        return self.workers.map(function, tasks, self.progress, description)


@dataclass(frozen=True)
class Findings:
    """What an analysis found.

    Attributes:
        overview: The few rows that the terminal shows. Columns called `p` or `p_...` hold p-values.
        conclusions: Sentences printed below them.
        metrics: The numbers for summary.json and MLflow.
        tables: Each becomes NAME.csv.
        figures: Each becomes NAME.png.
        captions: By figure, a heading and on the next line any text. If there are any, report.html
            shows everything on one page.
        leaks: Those that lie in the data, which `allow_leak` let pass.
        is_about_method: Whether the figures' title names the method, because they show its scores.
    """

    overview: pd.DataFrame
    conclusions: Sequence[str] = ()
    metrics: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, Sequence[Panel]] = field(default_factory=dict)
    captions: Mapping[str, str] = field(default_factory=dict)
    leaks: Sequence[str] = ()
    is_about_method: bool = False


@dataclass(frozen=True, kw_only=True)
class Analysis(ABC):
    """Subclasses are keyword-only dataclasses whose fields are the keys of their config."""

    def check(self, dataset: Dataset, preprocessing: Preprocessing, method: Method) -> None:  # noqa: B027
        """Refuse what cannot work, before any data is loaded."""

    @abstractmethod
    def run(self, inputs: Inputs) -> Findings: ...
