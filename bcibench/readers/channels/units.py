"""From stored numbers to microvolts."""

import math
import unicodedata
from typing import Any

import numpy as np

_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
# Amplitudes, in microvolts, that scalp EEG can have even with mains hum on it.
_PLAUSIBLE = (0.3, 1500.0)


def microvolts_per(unit: Any) -> float | None:
    """The microvolts in one `unit`, which is a name or that number itself; None if it is neither."""
    if isinstance(unit, int | float) and not isinstance(unit, bool):
        return float(unit) if 0 < unit < math.inf else None
    name = unicodedata.normalize("NFKC", str(unit)).strip().lower().removesuffix("s")
    for long, short in {"μ": "u", "micro": "u", "milli": "m", "nano": "n", "volt": "v"}.items():
        name = name.replace(long, short)
    return _MICROVOLTS.get(name)


def amplitude(signal: np.ndarray, sfreq: float) -> float:
    """The typical standard deviation within a second, so that offset and drift do not count; 0 if flat."""
    length = min(max(round(sfreq), 16), signal.shape[1])
    starts = np.unique(np.linspace(0, signal.shape[1] - length, 50).astype(int))
    with np.errstate(invalid="ignore", over="ignore"):
        spreads = np.array([signal[:, start : start + length].std(axis=1) for start in starts])
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(spreads)) if spreads.size else 0.0


def likely_unit(stored_amplitude: float) -> str:
    """Each unit is a thousand times the next, so only one makes the values look like EEG."""
    if 0 < stored_amplitude < 1e-3:
        return "V"
    return "mV" if 0 < stored_amplitude < 0.15 else "uV"


def amplitude_doubt(
    name: str, signal: np.ndarray, sfreq: float, advice: str = "Check dataset.unit."
) -> list[str]:
    """A note if `signal`, in microvolts, is too small or too large for EEG."""
    size = amplitude(signal, sfreq)
    if size == 0 or _PLAUSIBLE[0] <= size <= _PLAUSIBLE[1]:
        return []
    return [f"{name} varies by about {size:.2g} uV, where EEG varies by 1 to 100. {advice}"]
