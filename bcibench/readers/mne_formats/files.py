"""The formats that MNE reads: EDF, BDF, GDF, BrainVision, EEGLAB and FIF."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcibench.readers.arrays.variables import check_mat
from bcibench.readers.channels.units import microvolts_per
from bcibench.readers.contents import FileContent, Mark, end_to_end
from bcibench.readers.events.annotations import add_annotations
from bcibench.readers.events.marks import column_marks
from bcibench.readers.guards import check_size, reading, truncated
from bcibench.readers.headers import (
    check_brainvision,
    check_brainvision_data,
    check_edf,
    renamed_brainvision_files,
)
from bcibench.readers.mne_formats.edf_pauses import find_pauses
from bcibench.readers.mne_formats.eeglab_epochs import name_by_latency
from bcibench.readers.names import eeg_among, marker_key, plain_text, role
from bcibench.readers.settings import ReadSettings

_NEW_RUN_IN_GDF = "32766"
# BioSemi reports the amplifier's state in the bits above its 16 trigger lines.
_TRIGGER_LINES, _RESUMED = 0xFFFF, 0x10000


def read_edf(path: Path, settings: ReadSettings) -> list[FileContent]:
    records = check_edf(path, settings.max_gigabytes)
    pauses = find_pauses(path, records) if records else None

    def open_raw(**options: str) -> Any:
        raw = mne.io.read_raw(path, **options)
        return raw.set_annotations(None) if pauses else raw

    try:
        content = raw_source(path, open_raw, settings)
    except ValueError as error:
        if "invalid byte" not in str(error):
            raise
        content = raw_source(path, lambda: open_raw(encoding="latin1"), settings)
    if pauses:
        content.n_outside = 0
        add_annotations(content, pauses.placed(content), settings)
    return [content]


def read_brainvision(path: Path, settings: ReadSettings) -> list[FileContent]:
    check_brainvision(path)
    renamed = renamed_brainvision_files(path)

    def open_raw() -> Any:
        raw = mne.io.read_raw_brainvision(path, overrides=renamed or None)
        check_brainvision_data(path, Path(raw.filenames[0]), len(raw.ch_names), raw.n_times)
        return raw

    return [raw_source(path, open_raw, settings)]


def read_eeglab(path: Path, settings: ReadSettings) -> list[FileContent]:
    from pymatreader import read_mat

    check_mat(path, settings.max_gigabytes)
    fields = read_mat(path, variable_names=["EEG", "nbchan", "pnts", "trials", "epoch"])
    fields = fields.get("EEG", fields)
    n_epochs = int(fields["trials"])
    n_values = int(fields["nbchan"]) * int(fields["pnts"]) * n_epochs
    check_size(path, n_values, settings.max_gigabytes)
    samples = path.with_suffix(".fdt")
    if samples.is_file() and samples.stat().st_size < 4 * n_values:
        raise truncated(samples, f"it holds fewer than the {n_values} values that {path.name} promises")
    if n_epochs > 1:
        content = epochs_content(path, mne.read_epochs_eeglab(path, verbose="error"), settings, "uV")
        name_by_latency(content, fields.get("epoch"))
        return [content]
    return [raw_source(path, lambda: mne.io.read_raw_eeglab(path), settings)]


def read_fif(path: Path, settings: ReadSettings) -> list[FileContent]:
    with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            opened = mne.io.read_raw_fif(path)
        except ValueError:
            opened = mne.read_epochs(path, preload=False)
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise truncated(path, "it ends within a block of data")
    if isinstance(opened, mne.BaseEpochs):
        return [epochs_content(path, opened, settings, "V")]
    return [raw_source(path, lambda: opened, settings)]


def raw_source(path: Path, open_raw: Callable[[], Any], settings: ReadSettings) -> FileContent:
    """From a function that opens `path` as an `mne.io.Raw`, without loading its samples."""
    with reading(path, path.suffix[1:].upper()) as caught, mne.use_log_level("warning"):
        raw = open_raw()
        check_size(path, len(raw.ch_names) * raw.n_times, settings.max_gigabytes)
        signal = raw.get_data()
    content = raw_content(path, raw, signal, settings)
    omitted = (re.search(r"Omitted (\d+) .* outside", str(warning.message)) for warning in caught)
    content.n_outside = sum(int(found[1]) for found in omitted if found)
    return content


def raw_content(path: Path, raw: Any, signal: np.ndarray, settings: ReadSettings) -> FileContent:
    """From an `mne.io.Raw` and a copy of its samples. `path` gives only a name and a format."""
    content = _source(path, raw.info, signal, _stored_units(path, raw), settings)
    content.first_sample = int(raw.first_samp)
    notes = raw.annotations
    marks = annotation_marks(notes, raw.first_time)
    if path.suffix.lower() == ".gdf":
        marks = [replace(mark, name="boundary") if mark.name == _NEW_RUN_IN_GDF else mark for mark in marks]
    add_annotations(content, marks, settings, channels=list(notes.ch_names))
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        asked = settings.marker_column is not None and marker_key(name) == marker_key(settings.marker_column)
        if kind == "stim" or role(name) == "marker" or asked:
            codes = np.rint(np.nan_to_num(content.rows[name])).astype(np.int64)
            if path.suffix.lower() == ".bdf" and name.lower() == "status":
                resumed = np.flatnonzero(np.diff(codes & _RESUMED) > 0) + 1
                content.breaks, codes = (
                    tuple(sorted({*content.breaks, *resumed.tolist()})),
                    codes & _TRIGGER_LINES,
                )
            content.markers[name] = column_marks(codes, content.sfreq)
            content.likely_markers.append(name)
            content.eeg = [channel for channel in content.eeg if channel != name]
    return content


def _stored_units(path: Path, raw: Any) -> list[tuple[str, float]]:
    """For each channel, the unit that the file states and the factor that MNE applied to its numbers."""
    # MNE takes a blank unit for volts, and only these private fields tell the two apart.
    stated = [(raw._orig_units or {}).get(name, "") for name in raw.ch_names]
    kind = path.suffix.lower()
    if kind in (".edf", ".bdf", ".gdf"):
        gains = [float(gain) or 1.0 for gain in raw._raw_extras[0]["units"]]
        return [
            ({1e-6: "uV", 1e-3: "mV"}.get(gain, unit), gain) for unit, gain in zip(stated, gains, strict=True)
        ]
    if kind == ".vhdr":
        return [(unit, (microvolts_per(unit) or 1e6) / 1e6) for unit in stated]
    is_stim = [channel_type == "stim" for channel_type in raw.get_channel_types()]
    return [("uV", 1e-6) if kind == ".set" and not stim else ("V", 1.0) for stim in is_stim]


def _source(
    path: Path, info: Any, signal: np.ndarray, units: list[tuple[str, float]], settings: ReadSettings
) -> FileContent:
    names, sfreq = info["ch_names"], float(info["sfreq"])
    signal /= np.array([gain for _, gain in units])[:, None]
    typed_eeg = [name for name, kind in zip(names, info.get_channel_types(), strict=True) if kind == "eeg"]
    content = FileContent(path.name, dict(zip(names, signal, strict=True)), eeg_among(typed_eeg), sfreq)
    content.units = {name: unit for name, (unit, _) in zip(names, units, strict=True)}
    if settings.sfreq is not None and not np.isclose(settings.sfreq, sfreq):
        content.notes.append(
            f"{path.name} states {sfreq:g} Hz, so dataset.sfreq is not used. To resample, set preprocessing.resample."
        )
    content.eog = [name for name, kind in zip(names, info.get_channel_types(), strict=True) if kind == "eog"]
    content.bad_channels = list(info["bads"])
    return content


def annotation_marks(notes: Any, zero: float) -> list[Mark]:
    """From `mne.Annotations` whose onsets have the first sample at `zero` seconds."""
    return [
        Mark(float(onset - zero), plain_text(text), float(duration))
        for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


def epochs_content(path: Path, epochs: Any, settings: ReadSettings, unit: str) -> FileContent:
    sfreq, n_times = epochs.info["sfreq"], len(epochs.times)
    check_size(path, len(epochs.events) * len(epochs.ch_names) * n_times, settings.max_gigabytes)
    signal, breaks = end_to_end(epochs.get_data(verbose="error"))
    units = [(unit, 1.0 if unit == "V" else 1e-6)] * len(signal)
    content = _source(path, epochs.info, signal, units, settings)
    name_of = {code: plain_text(name) for name, code in epochs.event_id.items()}
    names = [name_of[code] for code in epochs.events[:, 2]]
    if len(set(names)) == len(names) > 10:
        # A code of its own for every epoch is a running number, not a class.
        names = ["epoch"] * len(names)
    # Event samples count at the rate of the original recording, even after resampling.
    clocks = epochs.events[:, 0] / float(np.ravel(getattr(epochs, "_raw_sfreq", sfreq))[0])
    tmin = float(epochs.tmin)
    if (np.diff(epochs.events[:, 0]) == 1).all():  # running numbers, as EpochsArray makes them
        clocks = np.arange(len(clocks)) * n_times / sfreq - tmin
    content.markers["epochs"] = [
        Mark(i * n_times / sfreq - tmin, name, n_times / sfreq + tmin, clock=float(clock))
        for i, (name, clock) in enumerate(zip(names, clocks, strict=True))
    ]
    content.likely_markers, content.breaks, content.epoch = ["epochs"], breaks, (tmin, tmin + n_times / sfreq)
    if epochs.metadata is not None:
        _offer_metadata(content, epochs.metadata, has_labels=len(set(names)) > 1)
    return content


def _offer_metadata(content: FileContent, metadata: Any, has_labels: bool) -> None:
    """Its columns of a few values, which are the likely labels if the events tell no trials apart."""
    few = [name for name in metadata if 1 < metadata[name].astype(str).nunique() <= len(metadata) / 2]
    slots = content.markers["epochs"]
    content.label_epochs({str(name): metadata[name].to_numpy(object, na_value="") for name in few})
    if has_labels:
        content.markers["epochs"], content.likely_markers = slots, ["epochs"]
    elif named := [name for name in content.likely_markers if role(name) == "marker"]:
        content.likely_markers = named
