"""One decision for each person, from their windows in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from bcibench.core.errors import BcibenchError, check_number, listing, warn
from bcibench.core.trials import COVARIATE_PREFIX
from bcibench.core.values import as_list
from bcibench.models.inputs import rescale, z_scaling
from bcibench.models.networks.base import NetworkWithModes

if TYPE_CHECKING:
    from torch import nn

_PLACE = ["subject", "session", "run", "hour"]
_MOST_STEPS = 20_000


@dataclass(repr=False, eq=False, kw_only=True)
class BiLSTM(NetworkWithModes):
    """Bidirectional LSTM layers over each person's windows. Every window gets its person's scores.

    After Saha, PhD thesis, University of Sydney, 2025, appendix A. X is a table with a row per window, in
    order of time. `subject` names the person, and columns called `covariate_...` hold values of the person.
    With a column `hour`, which counts from 0 within a recording that starts at hour `session`, each hour has
    a fixed place in the sequence. Every other column but `run` is a feature.

    Args:
        mode: "sound" z-scores, averages each hour's windows, marks the missing hours, averages the outputs
            of those that are present and then joins the covariates. "published" reads unscaled windows, with
            zeros for missing ones and the covariates in one more row, and decides at the last step.
        units: The size of each layer, in each direction.
        dropout: Share of each layer's outputs that is dropped in training.
        n_hours: How many hours are read; None is as many as any training person has.
        Others: See `TrainingSettings` and `Network`.

    Attributes:
        first_hour_: 1, or 0 if the training recordings count from 0.
        per_hour_: Windows that an hour has room for.
    """

    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {
        "sound": {"units": (32,), "dropout": 0.5},
        "published": {
            "units": (128, 64, 32),
            "dropout": 0.2,
            "learning_rate": 1e-3,
            "weight_decay": 0.1,
            "batch_size": 128,
            "max_epochs": 250,
            "validation": 0.0,
            "min_updates": 0,
            "patience": 0,
        },
    }

    units: Sequence[int] | None = None
    dropout: float | None = None
    n_hours: int | None = None

    def check_settings(self) -> None:
        super().check_settings()
        for size in as_list(self.setting("units")) or [None]:
            check_number("An entry of model.units", size, 1, 1024, integer=True)
        check_number("model.dropout", self.setting("dropout"), 0, 0.95)
        if self.n_hours is not None:
            check_number("model.n_hours", self.n_hours, 1, integer=True)

    def layouts(self) -> tuple[str, ...]:
        return ("vector",)

    def input_axes(self) -> tuple[str, ...]:
        return ("n_inputs", "n_steps")

    def one_cycle_defaults(self) -> dict[str, Any]:
        # At a lower rate, the LSTM learns noise before a covariate's one weight has grown.
        return {"learning_rate": 0.03}

    def recipe(self) -> dict[str, Any]:
        return {**super().recipe(), "gradient_limit": 1.0}

    def learn_scaling(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(1), np.ones(1)  # `fit` has scaled the windows, before any gap was filled

    def build(self) -> "nn.Module":
        from bcibench.models.networks.architectures import BiLSTMModule

        n_joined = len(self.covariates_) if self.mode == "sound" else None
        units = as_list(self.setting("units"))
        return BiLSTMModule(
            self.input_shape_[0], len(self.classes_), units, self.setting("dropout"), n_joined
        )

    @staticmethod
    def table_of(features: np.ndarray, rows: pd.DataFrame) -> pd.DataFrame:
        """Its input, from (n_windows, n_features) and those windows' rows of the trial table."""
        kept = [name for name in rows if name in _PLACE or name.startswith(COVARIATE_PREFIX)]
        return pd.concat([rows[kept].reset_index(drop=True), pd.DataFrame(features)], axis=1)

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        self.check_settings()
        people, firsts = _people(X)
        y = np.asarray(y)
        if len(mixed := X["subject"][y != y[firsts][people]].unique()):
            raise BcibenchError(
                f"model=bilstm gives each person one class, but subject {listing(mixed, 4)} has several. "
                "Take the class from dataset.label_column, or choose another model."
            )
        self.covariates_ = [name for name in X if str(name).startswith(COVARIATE_PREFIX)]
        self._learn_scales(self._features(X), X[self.covariates_].iloc[firsts].astype(float))
        hours = _hours(X)
        self.first_hour_ = min(1, int(hours.min()))
        self.per_hour_ = 1
        if "hour" in X:
            self.per_hour_ = int(X.groupby([name for name in _PLACE if name in X]).size().max())
        elif self.n_hours is not None:
            raise BcibenchError("model.n_hours needs preprocessing.typical_minute=true. Set it to null.")
        self.n_hours_ = self.n_hours or int(hours.max()) + 1 - self.first_hour_
        if self.n_hours_ * self.per_hour_ > _MOST_STEPS:
            raise BcibenchError(
                f"A person's sequence would have {self.n_hours_ * self.per_hour_} windows, and model=bilstm reads "
                f"{_MOST_STEPS} at most. Set preprocessing.typical_minute=true and model.n_hours."
            )
        return super().fit(
            self._sequences(X), y[firsts], None if groups is None else np.asarray(groups)[firsts]
        )

    def predict_proba(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        people, _ = _people(X)
        return super().predict_proba(self._sequences(X))[people]

    def _features(self, table: pd.DataFrame) -> np.ndarray:
        return table.drop(columns=[*_PLACE, *self.covariates_], errors="ignore").to_numpy(np.float32)

    def _learn_scales(self, features: np.ndarray, covariates: pd.DataFrame) -> None:
        if self.mode == "sound":
            self.feature_scale_ = z_scaling(features)
            offset, spread = covariates.mean(), covariates.std(ddof=0)
        else:
            self.feature_scale_ = np.zeros(1), np.ones(1)
            offset, spread = covariates.min(), covariates.max() - covariates.min()
        self.covariate_scale_ = offset.to_numpy(), 1 / spread.where(spread > 0).to_numpy()

    def _sequences(self, table: pd.DataFrame) -> np.ndarray:
        """(n_people, n_inputs, n_steps)."""
        people, firsts = _people(table)
        features = rescale(self._features(table), *self.feature_scale_)
        covariates = table[self.covariates_].iloc[firsts].to_numpy(float)
        covariates = np.nan_to_num(rescale(covariates, *self.covariate_scale_))
        hours = _hours(table) - self.first_hour_
        is_read = (hours >= 0) & (hours < self.n_hours_)
        if unread := set(table["subject"]) - set(table["subject"][is_read]):
            warn(
                f"Subject {listing(sorted(unread), 4)} has no window in hours {self.first_hour_} to "
                f"{self.first_hour_ + self.n_hours_ - 1}. Check model.n_hours, and that {{session}} is the hour."
            )
        ranks = pd.Series(hours).groupby([people, hours]).cumcount().to_numpy()
        if (is_read & (ranks >= self.per_hour_)).any():
            warn(
                "Several recordings of a person fall in one hour, and only the first is read. The hour at which a "
                "recording starts is its {session} in dataset.pattern."
            )
        is_read &= ranks < self.per_hour_
        # The last value of a window says that it is present.
        grid = np.zeros((len(firsts), self.n_hours_, self.per_hour_, features.shape[1] + 1), np.float32)
        grid[people[is_read], hours[is_read], ranks[is_read]] = np.c_[features, np.ones(len(table))][is_read]
        if self.mode == "sound":
            steps = grid.sum(axis=2) / grid[..., -1:].sum(axis=2).clip(1)
            constant = np.repeat(covariates[:, None], self.n_hours_, axis=1)
            return np.concatenate([steps, constant], axis=-1, dtype=np.float32).swapaxes(1, 2)
        steps = grid.reshape(len(grid), -1, grid.shape[-1])
        steps[..., -1] = 0
        steps[:, : covariates.shape[1], -1] = covariates[:, : steps.shape[1]]
        return steps.swapaxes(1, 2)


def _people(table: Any) -> tuple[np.ndarray, np.ndarray]:
    """The number of each row's person, and each person's first row."""
    if not isinstance(table, pd.DataFrame) or "subject" not in table:
        raise BcibenchError("BiLSTM takes a DataFrame with a row per window and a column 'subject'.")
    people = pd.factorize(table["subject"])[0]
    return people, np.unique(people, return_index=True)[1]


def _hours(table: pd.DataFrame) -> np.ndarray:
    """Where the table has no hours, each window counts as one."""
    if "hour" not in table:
        return table.groupby("subject").cumcount().to_numpy() + 1
    sessions = table["session"].astype(str) if "session" in table else pd.Series("1", table.index)
    if len(odd := sessions[~sessions.str.fullmatch(r"\d{1,12}")].unique()):
        raise BcibenchError(
            f"model=bilstm takes a recording's session for the hour at which it starts, but found {listing(odd, 4)}. "
            "Let {session} in dataset.pattern cover that number alone."
        )
    return sessions.astype(int).to_numpy() + table["hour"].to_numpy(int)
