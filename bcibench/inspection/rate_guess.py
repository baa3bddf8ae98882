"""Finding the rate of files that do not state it: in a sidecar, or by the alpha rhythm of stored trials."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import periodogram

from bcibench.readers.siblings import names_beside
from bcibench.readers.tables.devices import stated_rate
from bcibench.readers.timing import USUAL_RATES

_ALPHA_HZ = (9.0, 12.0)
_MOST_TRIALS = 200
# Of the peak's height: what a rhythm keeps a tenth of its frequency away, and a flicker or mains hum does not.
_SHOULDER = 0.1
_SIDECARS = ("json", "yaml", "yml", "txt", "md", "info", "ini", "cfg", "toml", "xml", "hdr", "meta")
_ABOUT_A_FOLDER = [
    f"{word}.{kind}"
    for word in (
        "metadata",
        "meta",
        "info",
        "config",
        "settings",
        "params",
        "parameters",
        "description",
        "readme",
    )
    for kind in _SIDECARS
]
_LARGEST_SIDECAR_BYTES = 1e6


def rhythm_cycles(trials: np.ndarray) -> float | None:
    """Cycles per trial of the strongest rhythm in (n_trials, n_channels, n_times); None if there is none."""
    power = periodogram(np.nan_to_num(trials[:_MOST_TRIALS]), window="hann")[1].mean(axis=(0, 1))
    # The background of EEG falls with frequency.
    power = uniform_filter1d(power * np.arange(len(power)), 3)
    peak = int(power.argmax())
    if not 10 <= peak < len(power) / 3:
        return None
    away = max(peak // 10, 3)
    is_broad = power[[peak - away, peak + away]].mean() > _SHOULDER * power[peak]
    return float(peak) if is_broad and power[peak] > 2 * power[peak // 2] else None


def likely_rate(n_times: int, cycles: Sequence[float | None]) -> float | None:
    """The one usual rate at which a trial lasts whole seconds and most files' rhythm is the alpha rhythm."""
    rates = [
        float(rate)
        for rate in USUAL_RATES
        if n_times % rate in (0, 1)
        and 2 * sum(_ALPHA_HZ[0] <= n * rate / n_times <= _ALPHA_HZ[1] for n in cycles if n) > len(cycles)
    ]
    return rates[0] if len(rates) == 1 else None


def rate_in_sidecar(path: Path, name: str, study: Path) -> tuple[float, Path] | None:
    """The rate that a small text file states, and that file: the recording's own, or one of a folder above it.

    Args:
        name: The recording's path in the study, which says how far up to look.
        study: The study's folder, which is not above a file that came from an archive.
    """
    stem = path.name.partition(".")[0].casefold()
    stems = {stem, re.sub(r"[_-](eeg|raw|data|signal)$", "", stem)}
    endings = [
        f"{word}.{kind}"
        for word in ("", "_eeg", "_meta", "_metadata", "_info", "_header")
        for kind in _SIDECARS
    ]
    names = [start + ending for start in [path.name, *stems] for ending in endings]
    above = [*[path, *path.parents][: name.count("/") + 1], study / path.name]
    for place, wanted in [(path, names), *((place, _ABOUT_A_FOLDER) for place in above)]:
        beside = names_beside(place)
        for file in (place.with_name(beside[key]) for key in map(str.casefold, wanted) if key in beside):
            if file != path and file.is_file() and file.stat().st_size < _LARGEST_SIDECAR_BYTES:
                with suppress(OSError):
                    if rate := stated_rate(file.read_text("utf-8", "replace")):
                        return (int(rate) if rate.is_integer() else rate), file
    return None
