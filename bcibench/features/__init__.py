"""scikit-learn transformers of trials."""

from bcibench.core.lazy import lazy_exports

_MODULES = {
    "AllHeads": "external",
    "ASPS": "asps",
    "BandPower": "bandpower",
    "BankPower": "filter_bank",
    "BankTangent": "filter_bank",
    "CCA": "ssvep",
    "Chain": "composite",
    "Committee": "committee",
    "Covariances": "filter_bank",
    "CPSD": "cpsd",
    "CSP": "csp",
    "DAOT": "daot",
    "Descriptors": "descriptors",
    "FBCSP": "fbcsp",
    "Feature": "base",
    "FlickerTangent": "ssvep",
    "FuzzySelector": "fuzzy",
    "HyperCSP": "hypercsp",
    "Join": "composite",
    "JointXdawn": "evoked",
    "LogVariance": "logvar",
    "PSD": "psd",
    "Synchrony": "synchrony",
    "Tangent": "tangent",
    "TimeSeries": "time_series",
    "TRCA": "ssvep",
    "Waveform": "evoked",
    "WindowStatistics": "window_statistics",
    "Xdawn": "evoked",
}
__all__ = [*_MODULES]
__getattr__ = lazy_exports(__name__, _MODULES)
