"""scikit-learn transformers of trials."""

from bcibench.core.lazy import lazy_exports

_MODULES = {
    "ASPS": "asps",
    "BandPower": "bandpower",
    "Chain": "composite",
    "CPSD": "cpsd",
    "CSP": "csp",
    "DAOT": "daot",
    "Feature": "base",
    "FuzzySelector": "fuzzy",
    "HyperCSP": "hypercsp",
    "Join": "composite",
    "LogVariance": "logvar",
    "PSD": "psd",
    "Tangent": "tangent",
    "TimeSeries": "time_series",
}
__all__ = [*_MODULES]
__getattr__ = lazy_exports(__name__, _MODULES)
