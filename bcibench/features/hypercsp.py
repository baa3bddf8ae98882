"""hyperCSP: spatial filters for heads that were recorded together."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import linalg

from bcibench.core.diagnostics import Diagnostic
from bcibench.core.errors import BcibenchError, check_flag, check_number
from bcibench.dsp import coupling
from bcibench.dsp import covariance as cov
from bcibench.features import inputs
from bcibench.features.base import Feature
from bcibench.features.csp import CSP

_MAX_CORRELATION = 0.999999


@dataclass(repr=False, eq=False)
class HyperCSP(Feature):
    """Keeps what the heads share. Takes (n_trials, n_heads, n_channels, n_times).

    Sound fits one set of filters on the training trials, without labels (correlated component analysis,
    Dmochowski et al. 2012), and gives each head's log-variances and the correlation between heads.
    `published` and `released` (Falcon-Caro et al. 2024) fit nothing: they solve an eigenproblem in each
    trial and give (n_trials, n_heads, n_features), each head being an example of its own.

    Args:
        n_components: Filters, which all heads share.
        mode: "sound", "published" or "released". The next four are for "sound".
        shrinkage: Of the covariance within heads, from 0 to 1.
        max_lag: Search the training trials for a delay between the heads of up to this many seconds.
        single_head: Fit on all heads, but read the first alone.
        with_csp: Add plain CSP of each head.
        sfreq: Hz.
        channels: The channels' names.

    Attributes:
        filters_, patterns_: (n_components, n_channels).
        correlations_: (n_components,); values near 0 mean that nothing shared was found.
        lags_: (n_heads,), how many samples each head trails the first.
    """

    multi_head: ClassVar[bool] = True
    extract_params: ClassVar[tuple[str, ...]] = ("mode", "max_lag")
    mode_defaults: ClassVar[dict[str, dict[str, Any]]] = {"sound": {}, "published": {}, "released": {}}

    n_components: int = 4
    _: KW_ONLY
    mode: str = "sound"
    shrinkage: float = 0.05
    max_lag: float = 0.0
    single_head: bool = False
    with_csp: bool = False
    sfreq: float | None = None
    channels: Sequence[str] | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_number("feature.n_components", self.n_components, 1, integer=True)
        check_number("feature.shrinkage", self.shrinkage, 0, 1)
        check_number("feature.max_lag (seconds)", self.max_lag, 0)
        for name in ("single_head", "with_csp"):
            check_flag(f"feature.{name}", getattr(self, name) or False)  # null is false
        if self.splits_heads() and (self.max_lag or self.single_head or self.with_csp):
            raise BcibenchError("feature.max_lag, single_head and with_csp need feature.mode=sound.")

    def splits_heads(self) -> bool:
        return self.mode != "sound"

    def extract(self, X: np.ndarray) -> np.ndarray:
        if X.shape[1] < 2:
            raise BcibenchError(
                "hypercsp needs two or more heads, but these trials have one. Use feature=csp."
            )
        if self.splits_heads():
            return self._published(X)
        # The lag is not known before fitting, so a search has to keep the signals.
        return X if self.max_lag else coupling.block_covariances(X)

    def learn(self, extracted: np.ndarray, y: np.ndarray, rows: Any = None) -> None:
        if self.splits_heads():
            return
        n_heads = extracted.shape[1]
        lags = [self._best_lag(extracted[:, [0, h]]) if self.max_lag else 0 for h in range(1, n_heads)]
        self.lags_ = np.array([0, *lags])
        blocks = self._blocks(extracted)
        components = coupling.correlated_components(blocks, self.shrinkage)
        self.correlations_, self.filters_, self.patterns_ = (part[: self.n_components] for part in components)
        csp_heads = range(1 if self.single_head else n_heads) if self.with_csp else ()
        self.csps_ = [CSP(self.n_components, shrinkage=self.shrinkage) for _ in csp_heads]
        for head, csp in enumerate(self.csps_):
            csp.learn(blocks[:, head, head], y)

    def apply(self, extracted: np.ndarray, rows: Any = None) -> np.ndarray:
        if self.splits_heads():
            return extracted
        blocks = self._blocks(extracted)
        products = cov.filtered_variance(blocks, self.filters_)
        logs = cov.log_power(np.einsum("nhhc->nhc", products))
        if self.single_head:
            features = [logs[:, 0]]
        else:
            a, b = np.triu_indices(blocks.shape[1], 1)
            correlations = products[:, a, b] / np.exp((logs[:, a] + logs[:, b]) / 2)
            fisher = np.arctanh(np.clip(correlations, -_MAX_CORRELATION, _MAX_CORRELATION))
            features = [logs.reshape(len(logs), -1), fisher.mean(axis=1)]
        return np.hstack(features + [csp.apply(blocks[:, h, h]) for h, csp in enumerate(self.csps_)])

    def diagnostics(self) -> list[Diagnostic]:
        if self.splits_heads():
            return []
        found = [Diagnostic("hypercsp_patterns", "patterns", self.patterns_, columns=self.channels or ())]
        found += [Diagnostic(f"rho_{i + 1}", "metric", rho) for i, rho in enumerate(self.correlations_)]
        if self.max_lag and self.sfreq:
            found.append(Diagnostic("lag_seconds", "metric", self.lags_[1:].mean() / self.sfreq))
        return found

    def _blocks(self, extracted: np.ndarray) -> np.ndarray:
        return (
            coupling.block_covariances(coupling.shifted(extracted, self.lags_)) if self.max_lag else extracted
        )

    def _best_lag(self, pair: np.ndarray) -> int:
        """The lag with the most positive leading correlation: half a period further, a rhythm's is negative."""
        sfreq = inputs.required_sfreq(self)
        reach = round(self.max_lag * sfreq)
        if 4 * reach > pair.shape[-1]:
            raise BcibenchError(
                f"feature.max_lag is {self.max_lag:g} s, but may be at most a quarter of a trial, "
                f"{pair.shape[-1] / sfreq / 4:g} s."
            )

        def leading_correlation(lag: int) -> float:
            blocks = coupling.block_covariances(coupling.shifted(pair, np.array([0, lag])))
            return coupling.correlated_components(blocks, self.shrinkage)[0][0]

        return max(range(-reach, reach + 1), key=leading_correlation)

    def _published(self, X: np.ndarray) -> np.ndarray:
        released = self.mode == "released"
        if X.shape[2] < 3:
            raise BcibenchError(f"Published hyperCSP needs at least 3 channels, but there are {X.shape[2]}.")
        # The release takes one average over all heads; the paper one per head, which costs a dimension.
        X = X - X.mean(axis=(1, 2), keepdims=True) if released else linalg.helmert(X.shape[2]) @ X
        variances = []
        for blocks in coupling.block_covariances(X):
            filters = coupling.window_components(blocks, released)[1]
            variances.append((filters.conj() * (np.einsum("hhij->hij", blocks) @ filters)).sum(axis=1).real)
        logs = cov.log_power(np.array(variances))
        spread = logs.std(axis=-1, ddof=1, keepdims=True)
        return (logs - logs.mean(axis=-1, keepdims=True)) / np.where(spread > 0, spread, 1)
