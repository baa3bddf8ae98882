"""Recentring each person's covariances on the identity, without labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number
from bcibench.dsp import covariance, riemann

_UNIT_COLUMNS = {
    "subject": ["subject"],
    "session": ["subject", "session"],
    "run": ["subject", "session", "run"],
}
# A reference only has to be close: single trials lie tens of times farther from it than this.
_MEAN_TOLERANCE = 0.05
_SAMPLES_PER_CHANNEL = 2


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """Whitens each trial with the mean covariance of its subject, session or run.

    The mean is arithmetic (He and Wu 2020) or Riemannian (Zanini et al. 2018). It is taken to hold the
    classes in the same shares for everyone. conf/alignment explains the settings.
    """

    mean: str = "euclidean"
    per: str = "subject"
    reference: str = "all"
    n_calibration: int = 10
    skip_first: bool = False

    def __post_init__(self) -> None:
        check_choice("alignment.mean", self.mean, ("euclidean", "riemann"))
        check_choice("alignment.per", self.per, _UNIT_COLUMNS)
        check_choice("alignment.reference", self.reference, ("all", "first", "past"))
        check_number("alignment.n_calibration", self.n_calibration, 1, integer=True)
        check_flag("alignment.skip_first", self.skip_first)

    def is_calibration(self, table: pd.DataFrame) -> np.ndarray:
        """Which rows of a trial table only set the reference, and are never scored."""
        if self.reference != "first":
            return np.zeros(len(table), bool)
        ranks = table.groupby(_UNIT_COLUMNS[self.per], sort=False)["trial"].rank(method="dense")
        return (ranks <= self.n_calibration).to_numpy()

    def is_untrainable(self, table: pd.DataFrame) -> np.ndarray:
        """Which rows have no past to be whitened by. Whitened by themselves, they would mislead a model."""
        if self.reference != "past" or not self.skip_first:
            return np.zeros(len(table), bool)
        return (table["trial"] == table.groupby("subject", sort=False)["trial"].transform("min")).to_numpy()

    def align_signals(self, signals: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """`signals` is (n_rows, ..., n_channels, n_times), a row for each of `table`."""
        return self.whiteners(self.covariances(signals), table) @ signals

    def align_covariances(self, covariances: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        whiteners = self.whiteners(covariances, table)
        return whiteners @ covariances @ whiteners

    def covariances(self, signals: np.ndarray) -> np.ndarray:
        """What references are made of. A Riemannian mean needs each one well conditioned, a plain mean does not."""
        is_short = signals.shape[-1] < _SAMPLES_PER_CHANNEL * signals.shape[-2]
        estimate = covariance.oas if is_short and self.mean == "riemann" else covariance.empirical
        return np.array([estimate(row.astype(float)) for row in signals])

    def whiteners(self, covariances: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """A symmetric matrix for each of (n_rows, ..., n_channels, n_channels); every middle index has its own."""
        stacks = covariances.reshape(len(table), -1, *covariances.shape[-2:])
        whiteners = np.empty_like(stacks)
        is_calibration, trials = self.is_calibration(table), table["trial"].to_numpy()
        units = sorted(table.groupby(_UNIT_COLUMNS[self.per], sort=False).indices.values(), key=min)
        for stack in range(stacks.shape[1]):
            latest: dict[str, np.ndarray] = {}
            for rows in units:
                subject = table["subject"].iloc[rows[0]]
                if self.reference == "past":
                    whiteners[rows, stack], latest[subject] = self._from_past(
                        stacks[rows, stack], trials[rows], latest.get(subject)
                    )
                    continue
                if is_calibration[rows].all():
                    raise BcibenchError(
                        f"alignment.n_calibration={self.n_calibration} leaves no trial to score in a {self.per} "
                        f"of subject {subject}. Lower it."
                    )
                seen = rows[is_calibration[rows]] if self.reference == "first" else rows
                whiteners[rows, stack] = whitener(self.centre(stacks[seen, stack]))
        return whiteners.reshape(covariances.shape)

    def centre(self, covariances: np.ndarray) -> np.ndarray:
        """The mean of (n, n_channels, n_channels), within the directions that hold any power."""
        mean = covariances.mean(axis=0)
        basis = covariance.column_space(mean)
        if self.mean == "euclidean" or len(covariances) == 1 or not basis.size:
            return mean
        return basis @ riemann.mean(basis.T @ covariances @ basis, _MEAN_TOLERANCE) @ basis.T

    def updated(self, centre: np.ndarray, covariance_matrix: np.ndarray, count: int) -> np.ndarray:
        """A running mean after its `count`-th matrix."""
        basis = covariance.column_space(centre)
        if self.mean == "euclidean" or count == 1 or not basis.size:
            return centre + (covariance_matrix - centre) / count
        start, end = (basis.T @ matrix @ basis for matrix in (centre, covariance_matrix))
        return basis @ riemann.geodesic(start, end, 1 / count) @ basis.T

    def _from_past(
        self, covariances: np.ndarray, trials: np.ndarray, earlier: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's whitener from the trials before it, and the final mean.

        A first trial uses `earlier`, the previous unit's mean; a person's very first has only itself.
        """
        whiteners = np.empty_like(covariances)
        centre = covariances[0] if earlier is None else earlier
        for count, trial in enumerate(np.unique(trials), 1):
            whiteners[trials == trial] = whitener(centre)
            centre = self.updated(centre, covariances[trials == trial].mean(axis=0), count)
        return whiteners, centre


def whitener(centre: np.ndarray) -> np.ndarray:
    """The inverse square root, leaving at zero the directions that a reference has emptied."""
    basis = covariance.column_space(centre)
    return basis / np.sqrt(covariance.filtered_variance(centre, basis.T)) @ basis.T
