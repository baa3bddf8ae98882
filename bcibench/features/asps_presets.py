"""The six ASPS systems of Majumdar (2024), and what the two modes change."""

from typing import Any

from bcibench.dsp.statistics import STATISTICS

MODE_DEFAULTS: dict[str, dict[str, Any]] = {
    "sound": {"delta": "log_ratio", "fft_range": (4, 36), "scale_fft": True, "normalize": False},
    "published": {"delta": "diff", "fft_range": (0, 64), "scale_fft": False, "normalize": True},
}

_SOUND = {"statistics": ("mean", "std", "var", "max"), "sensors": "all", "views": ("fft",), "fft_parts": 4}
PRESETS: dict[str, dict[str, Any]] = {
    "elementary": {**_SOUND, "views": ("time", "fft"), "fft_parts": 2},
    "group": {**_SOUND, "views": ("fft", "dwt")},
    "image": {**_SOUND, "fft_parts": 10, "statistics": tuple(STATISTICS)},
    "fft4": _SOUND,
    "prototype1": {**_SOUND, "fft_parts": 5},
    "prototype3": _SOUND,
}

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
# The channels and parts that the thesis uses.
PUBLISHED_MASKS: dict[str, dict[str, Any]] = {
    "elementary": {"sensors": ("Fp2", "Cz", "O1")},
    "group": {"sensors": ("Fp2", "Cz", "O1"), "views": ("fft1", "fft2", "fft3", "dwt")},
    "image": {"sensors": tuple(_TEN_TWENTY.split()), "views": ("fft1", "fft2", "fft3", "fft4")},
    "fft4": {"sensors": ("Fz", "P3", "O1"), "views": ("fft1", "fft2", "fft3")},
    "prototype1": {},
    "prototype3": {"sensors": ("Fp1", "Fp2", "Fz")},
}
