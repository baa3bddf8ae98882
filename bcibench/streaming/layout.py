"""Which channels of a stream are EEG, and their names, unit and rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError, check_choice, check_number, listing, warn
from bcibench.core.values import as_list
from bcibench.dsp.electrodes import standard_names
from bcibench.readers.channels.units import microvolts_per
from bcibench.readers.names import eeg_among, numbered_repeats

SETTINGS = ("channels", "channel_names", "unit", "sfreq", "events")


@dataclass(frozen=True)
class Layout:
    """`rows` are the stream's EEG channels, and `scale` the microvolts in one of each one's numbers."""

    channels: tuple[str, ...]
    rows: list[int]
    scale: np.ndarray
    sfreq: float

    @classmethod
    def of(cls, info: Any, typed: Mapping[str, Any]) -> "Layout":
        """`typed` holds settings of `dataset=files`, which win over the stream's own description."""
        for key in typed:
            check_choice("For a stream, a setting of dataset", key, SETTINGS)
        name, entries = f"The stream '{info.name()}'", _entries(info)
        labels = numbered_repeats([entry["label"] or f"Ch{n}" for n, entry in enumerate(entries, 1)])
        if typed.get("channels") is None:
            kinds = zip(labels, entries, strict=True)
            chosen = eeg_among(
                [label for label, entry in kinds if entry["type"].lower() in ("", "eeg", "exg")]
            )
        else:
            patterns = [str(pattern).lower() for pattern in as_list(typed["channels"])]
            chosen = [label for pattern in patterns for label in labels if fnmatch(label.lower(), pattern)]
        if not chosen:
            raise BcibenchError(
                f"{name} has no EEG among {listing(labels, 40)}. Name it in dataset.channels."
            )
        rows = [labels.index(label) for label in dict.fromkeys(chosen)]
        sfreq = typed.get("sfreq") or info.nominal_srate()
        if not sfreq:
            raise BcibenchError(f"{name} states no rate. Give it as dataset.sfreq.")
        check_number("dataset.sfreq", sfreq, above=0)
        channels = standard_names(_renamed([labels[row] for row in rows], typed.get("channel_names")), name)
        scale = _scale([entries[row]["unit"] for row in rows], typed.get("unit"), name)
        return cls(channels, rows, scale, float(sfreq))

    def microvolts(self, values: np.ndarray) -> np.ndarray:
        """From the stream's (n_samples, n_channels) to the EEG's (n_channels, n_samples)."""
        return values[:, self.rows].T * self.scale[:, None]


def _entries(info: Any) -> list[dict[str, str]]:
    entries, channel = [], info.desc().child("channels").child("channel")
    while not channel.empty():
        entries.append({key: channel.child_value(key).strip() for key in ("label", "type", "unit")})
        channel = channel.next_sibling("channel")
    if len(entries) != info.channel_count():
        return [{"label": "", "type": "", "unit": ""}] * info.channel_count()
    return entries


def _renamed(labels: list[str], names: Any) -> Sequence[str]:
    if names is None:
        return labels
    if isinstance(names, Mapping):
        for old in names:
            check_choice("A key of dataset.channel_names", str(old), labels)
        return [str(names.get(label, label)) for label in labels]
    if len(as_list(names)) != len(labels):
        raise BcibenchError(
            f"dataset.channel_names must name the {len(labels)} EEG channels: {listing(labels, 40)}."
        )
    return [str(name) for name in as_list(names)]


def _scale(units: list[str], typed: Any, name: str) -> np.ndarray:
    if typed is not None and microvolts_per(typed) is None:
        raise BcibenchError(f"dataset.unit is {typed!r}, but must be V, mV, uV, nV or microvolts per number.")
    scales = [microvolts_per(unit if typed is None else typed) for unit in units]
    if None in scales:
        warn(f"{name} states no unit that is known, so it is taken for microvolts (dataset.unit).")
    return np.array([scale or 1.0 for scale in scales])
