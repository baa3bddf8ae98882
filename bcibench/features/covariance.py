"""The trial-wise step that CSP and the tangent space share, so that the cache holds it once."""

from typing import Any

import numpy as np

from bcibench.core.errors import check_choice
from bcibench.dsp import covariance
from bcibench.features.base import Feature

ESTIMATORS = {"empirical": covariance.empirical, "oas": covariance.oas}


class CovarianceFeature(Feature):
    """Extracts (n_trials, ..., n_channels, n_channels) with the estimator that `covariance` names."""

    extracts_covariances = True
    covariance: str

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("feature.covariance", self.covariance, ESTIMATORS)

    def extraction_key(self) -> dict[str, Any]:
        return {"step": "covariance", "covariance": self.covariance}

    def extract(self, X: np.ndarray) -> np.ndarray:
        return ESTIMATORS[self.covariance](X)
