"""Filter-bank common spatial patterns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import check_number
from bcibench.features.csp import CSP
from bcibench.features.filter_bank import Bands, FilterBank

_FOUR_HZ_BANDS = tuple((low, low + 4) for low in range(4, 36, 4))


@dataclass(repr=False, eq=False, kw_only=True)
class FBCSP(FilterBank):
    """CSP in each band, of which the features that share most information with the class are kept.

    After Ang et al. (2008). Mutual information is estimated from nearest neighbours, by scikit-learn.
    It takes (n_trials, n_channels, n_times) and gives (n_trials, n_selected).

    Args:
        n_components: CSP filters per band, and per class if there are more than two.
        n_features: How many to select, per class if there are more than two. Each brings along its partner,
            the filter at the other end of the same band.
        random_state: Seeds the estimate of mutual information.
        Others: `bands`, `n_periods`, `n_delays`, `delay`, `covariance` and `sfreq`; see `FilterBank`.

    Attributes:
        csps_: One for each part.
        selected_: Positions among all parts' features.
    """

    bands: Bands | str | None = _FOUR_HZ_BANDS
    n_components: int = 4
    n_features: int = 4
    random_state: int | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_number("feature.n_components", self.n_components, 1, integer=True)
        check_number("feature.n_features", self.n_features, 1, integer=True)

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        from sklearn.feature_selection import mutual_info_classif

        self.csps_ = [CSP(min(self.n_components, extracted.shape[-1])) for _ in range(extracted.shape[1])]
        for csp, part in zip(self.csps_, extracted.swapaxes(0, 1), strict=True):
            csp.learn(part, y)
        features, n_classes = self._candidates(extracted), len(np.unique(y))
        n_sets = 1 if n_classes == 2 else n_classes
        information = mutual_info_classif(features, y, random_state=self.random_state or 0)
        best = np.argsort(-information, kind="stable")[: self.n_features * n_sets]
        partners = np.arange(features.shape[1]).reshape(len(self.csps_) * n_sets, -1)[:, ::-1].ravel()
        self.selected_ = np.union1d(best, partners[best])

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        return self._candidates(extracted)[:, self.selected_]

    def diagnostics(self) -> list[Diagnostic]:
        bands = self.usable_bands()
        chosen = np.unique(self.selected_ // (len(self.csps_[0].filters_) * self.n_periods))
        names = [f"{bands[index][0] or 0:g}-{bands[index][1] or np.inf:g} Hz" for index in chosen]
        return [Diagnostic("fbcsp_bands", "selection", columns=names)]

    def _candidates(self, extracted: np.ndarray) -> np.ndarray:
        parts = zip(self.csps_, extracted.swapaxes(0, 1), strict=True)
        return np.hstack([csp.apply(part) for csp, part in parts])
