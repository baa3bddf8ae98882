"""What is known of a study before anything is fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError
from bcibench.core.parallel import Workers
from bcibench.core.trials import trial_positions, trials_of
from bcibench.trials.design import LEVELS, Design
from bcibench.trials.shared_signal import SharedSignal, find_shared_signal
from bcibench.trials.store import TrialStore


@dataclass(frozen=True)
class Study:
    """The one description that the folds, the verdict and the audit go by.

    Attributes:
        trials: A row per trial of the store. Positions in it are what `design` and `copies` refer to.
    """

    store: TrialStore
    trials: pd.DataFrame
    design: Design
    shared: SharedSignal

    @classmethod
    def of(cls, store: TrialStore, workers: Workers | None = None) -> "Study":
        """Worked out once for each store."""
        if "_study" not in vars(store):
            trials = trials_of(store.table)
            if len(store.classes) < 2:
                raise BcibenchError(
                    f"The trials hold one class, {store.classes[0]}. Name two in dataset.events."
                )
            found = trials, Design.of(trials, store.classes), find_shared_signal(store, workers or Workers())
            vars(store)["_study"] = found
        return cls(store, *vars(store)["_study"])

    @cached_property
    def _trial_of_row(self) -> np.ndarray:
        return trial_positions(self.trials, self.store.table)

    @cached_property
    def copies(self) -> np.ndarray:
        """(n_pairs, 2): trials that hold the same signal at different places."""
        pairs = self._trial_of_row[self.shared.copies]
        return pairs[pairs[:, 0] != pairs[:, 1]]

    @cached_property
    def spans(self) -> np.ndarray | None:
        """(n_trials, 2): start and stop in seconds, on one axis for all recordings; None if no trials overlap."""
        if self.shared.spans is None:
            return None
        by_trial = pd.DataFrame(self.shared.spans).groupby(self._trial_of_row)
        return np.c_[by_trial[0].min(), by_trial[1].max()]

    def annotated(self, examples: pd.DataFrame) -> pd.DataFrame:
        """The table of examples with what folds must respect, where the study has any of it.

        `unit` numbers the stretches or sessions of one class that must share a fold; it is -1 for a subject
        who has too few to hold any out. `start` and `stop` are the trial's `spans`. `person_class`
        is there if each person has one class.
        """
        design, columns = self.design, {}
        places = trial_positions(self.trials, examples)
        groups = self.trials.groupby(["subject", "group"], sort=False).ngroup()
        is_joined = groups.groupby(design.units).transform("nunique").to_numpy() > 1
        is_joined &= np.isin(design.levels, (LEVELS.index("session"), LEVELS.index("block")))
        if is_joined.any():
            per_class = pd.Series(design.units).groupby([design.subjects, design.labels]).nunique()
            is_usable = (per_class.groupby(level=0).min() > 1) & pd.Series(is_joined).groupby(
                design.subjects
            ).any()
            columns["unit"] = np.where(is_usable.to_numpy()[design.subjects], design.units, -1)[places]
        if design.is_per_person:
            columns["person_class"] = np.ones(len(examples), bool)
        if self.spans is not None:
            columns["start"], columns["stop"] = self.spans[places].T
        return examples.assign(**columns) if columns else examples

    def describe_copy(self, pair: np.ndarray) -> str:
        """Such as `a.edf and b.edf hold the same signal`."""
        first, second = (self.trials.iloc[position] for position in pair)
        names = [self._name(trial) for trial in (first, second)]
        if names[0] != names[1]:
            return f"{names[0]} and {names[1]} hold the same signal"
        return (
            f"The trials at {first['onset']:g} s and {second['onset']:g} s of {names[0]} hold the same signal"
        )

    def _name(self, trial: pd.Series) -> str:
        place = trial["session"], trial["run"]
        cached = next(
            own for own in self.store.runs[trial["subject"]] if (own.run.session, own.run.run) == place
        )
        name = cached.load(self.store.dataset, self.store.cache)[1]["name"]
        if cached.run.files and name.startswith(cached.run.files[0].name):
            return str(cached.run.files[0])
        if f"subject {trial['subject']}" in name:
            return name
        return f"{name} (subject {trial['subject']}, session {place[0]}, run {place[1]})"
