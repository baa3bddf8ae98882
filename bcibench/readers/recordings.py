"""One file, or the files of heads recorded together, to recordings."""

import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.recording import Event, Recording
from bcibench.readers.channels.channel_tables import add_channels_table
from bcibench.readers.channels.choice import cap_sites, head_channels
from bcibench.readers.channels.units import amplitude, amplitude_doubt, likely_unit, microvolts_per
from bcibench.readers.contents import FileContent, Mark
from bcibench.readers.events.event_files import add_events_file
from bcibench.readers.events.labels import trial_marks
from bcibench.readers.events.marks import is_events_table
from bcibench.readers.guards import reading
from bcibench.readers.names import is_eog
from bcibench.readers.settings import ReadSettings
from bcibench.readers.side_files import (
    ARRAY_FILES,
    channels_table_of,
    companions,
    events_file_of,
    is_mne_events,
)

# Extension to the format's name, and the module and function that read it.
FORMATS = {
    ".edf": ("EDF", "mne_formats.files", "read_edf"),
    ".bdf": ("BDF", "mne_formats.files", "read_edf"),
    ".gdf": ("GDF", "mne_formats.files", "read_edf"),
    ".vhdr": ("BrainVision", "mne_formats.files", "read_brainvision"),
    ".set": ("EEGLAB", "mne_formats.files", "read_eeglab"),
    ".fif": ("FIF", "mne_formats.files", "read_fif"),
    ".fif.gz": ("FIF", "mne_formats.files", "read_fif"),
    ".xdf": ("XDF", "xdf", "read_xdf"),
    ".mat": ("MAT", "arrays.files", "read_arrays"),
    ".npz": ("NPZ", "arrays.files", "read_arrays"),
    ".npy": ("NPY", "arrays.files", "read_arrays"),
    ".csv": ("a text table", "tables.columns", "read_text"),
    ".tsv": ("a text table", "tables.columns", "read_text"),
    ".txt": ("a text table", "tables.columns", "read_text"),
    ".xlsx": ("a workbook", "tables.columns", "read_text"),
    ".xls": ("a workbook", "tables.columns", "read_text"),
    ".ods": ("a workbook", "tables.columns", "read_text"),
}
_READ_BY_MNE = (".cnt", ".mff", ".raw", ".cdt", ".dat", ".eeg", ".nedf", ".lay")
_ON_BIOSEMI_CAP = " The labels A1, A2... were taken for the sites of BioSemi's cap (dataset.biosemi_cap)."
_NOT_DATA = re.compile(
    r"\.|~\$|(readme|licen[cs]e|sha\d+sums|md5sums|notes|participants|subjects|demographics?|metadata|requirements)\.|.*_(scans|sessions|electrodes|channels)\.tsv$",
    re.IGNORECASE,
)


def read_recordings(path: str | Path, settings: ReadSettings, label: str | None = None) -> list[Recording]:
    """A recording for each head in one file. A file without markers gives recordings without events.

    Args:
        label: The marker of the whole file, to be used in place of those inside it.
    """
    return to_recordings(read_contents(Path(path), settings), settings, label)


def extension(path: Path) -> str | None:
    """The key of `FORMATS` for this file, if it has one."""
    return next((ending for ending in FORMATS if path.name.lower().endswith(ending)), None)


def is_recording(path: Path) -> bool:
    """As far as its name tells."""
    is_events = is_events_table(path) or is_mne_events(path)
    return extension(path) is not None and not is_events and not _NOT_DATA.match(path.name)


def recordings_among(files: Iterable[Path]) -> dict[Path, list[Path]]:
    """Each recording with its companions, which are no recordings of their own."""
    found = {file: companions(file) for file in files if is_recording(file)}
    taken = {companion for beside in found.values() for companion in beside}
    return {file: beside for file, beside in found.items() if file not in taken}


def conversion_advice(files: Iterable[Path]) -> str:
    """What to do about the first of these files that is EEG in a format of another kind; empty if none is."""
    for file in files:
        if file.suffix.lower() in (".eeg", ".vmrk") and file.with_suffix(".vhdr").is_file():
            return " Give its .vhdr file."
        if {file.suffix.lower(), file.parent.suffix.lower()} & set(_READ_BY_MNE):
            name = file.parent.name if file.parent.suffix.lower() == ".mff" else file.name
            return f" MNE may convert it: mne.io.read_raw({name!r}).save('NAME_raw.fif')."
    return ""


def read_contents(path: Path, settings: ReadSettings) -> list[FileContent]:
    """All that the file holds: one entry, or one for each EEG stream."""
    ending = extension(path)
    if ending is None:
        advice = conversion_advice([path])
        raise BcibenchError(f"{path.name} is not of a type that can be read: {listing(FORMATS, 20)}.{advice}")
    kind, module, function = FORMATS[ending]
    read = getattr(import_module(f"{__package__}.{module}"), function)
    with reading(path, kind):
        contents: list[FileContent] = read(path, settings)
    events = events_file_of(path)
    if events and {ending, events.suffix.lower()} <= set(ARRAY_FILES):
        events = None  # read together with the signal, whose axes its labels help to tell
    for content in contents:
        if not content.rows or content.n_times < 2 or not 0 < content.sfreq < np.inf:
            raise BcibenchError(f"{content.name} holds no signal. Copy or export it again.")
        if events:
            add_events_file(content, events, settings)
        if channels := channels_table_of(path):
            add_channels_table(content, channels)
    return contents


def to_recordings(
    contents: Sequence[FileContent], settings: ReadSettings, label: str | None = None
) -> list[Recording]:
    """The heads of files or streams that were recorded together, with their events on one clock."""
    recordings = []
    for content, zero in zip(contents, _clock_zeros(contents), strict=True):
        found = trial_marks(content, settings, label)
        events = tuple(_event(mark, content, zero) for mark in found.marks)
        heads = head_channels(content, settings)
        left_out = content.left_out(heads)
        eyes = [name for name in left_out if name in content.rows and (name in content.eog or is_eog(name))]
        # With several heads in a file, nothing says whose eyes an EOG channel watched.
        eog = in_microvolts(content, eyes, settings)[0] if eyes and len(heads) == 1 else None
        is_one_trial = label is not None and settings.cues is None and not found.blocks and events
        for number, head in enumerate(heads):
            name = content.name if len(heads) == 1 else f"{content.name} (head {number})"
            signal, unit = in_microvolts(content, list(head), settings)
            taken = (
                f"Read at {content.sfreq:g} Hz ({content.rate_origin}), in {unit}, with {found.origin}. "
                f"EEG channels ({len(head)}): {listing(head.values())}."
                + (f" Left out: {listing(left_out)}." if left_out else "")
                + (_ON_BIOSEMI_CAP if cap_sites(content, settings) else "")
            )
            doubt = amplitude_doubt(name, signal, content.sfreq)
            for span in [] if settings.keep_bad_spans else content.bad_spans:
                rows = [i for i, channel in enumerate(head) if channel in (span.channels or head)]
                signal[rows, span.start : span.stop] = np.nan
            recordings.append(
                Recording(
                    name=name,
                    signal=signal,
                    sfreq=content.sfreq,
                    channels=tuple(head.values()),
                    events=events,
                    breaks=content.breaks,
                    blocks=found.blocks,
                    notes=(taken, *content.notes, *found.notes, *doubt),
                    epoch=content.epoch,
                    passed_over=found.passed_over,
                    bad_channels=tuple(head[channel] for channel in head if channel in content.bad_channels),
                    eog=eog,
                    task_seconds=events[0].duration if is_one_trial and not content.epoch else None,
                )
            )
    return recordings


def _clock_zeros(contents: Sequence[FileContent]) -> list[float]:
    """Heads whose timestamps overlap share a clock; others are taken to have started together."""
    spans = [
        (0.0, 0.0) if content.times is None else (content.times[0], content.times[-1]) for content in contents
    ]
    starts, stops = zip(*spans, strict=True)
    return [min(starts)] * len(contents) if max(starts) < min(stops) else list(starts)


def _event(mark: Mark, content: FileContent, zero: float) -> Event:
    clock = mark.clock
    sample = round(mark.onset * content.sfreq)
    if clock is None and content.times is not None and 0 <= sample < content.n_times:
        clock = round(float(content.times[sample] - zero), 6)
        if abs(clock - mark.onset) < 0.5 / content.sfreq:
            clock = None
    return Event(mark.onset, mark.name, mark.duration, clock)


def in_microvolts(content: FileContent, names: list[str], settings: ReadSettings) -> tuple[np.ndarray, str]:
    """The signal, and its stored unit in words."""
    signal = np.array([content.rows[name] for name in names], dtype=float)
    units: list[str | float] = [settings.unit or content.units.get(name, "") for name in names]
    origin = "dataset.unit" if settings.unit else "header"
    if unstated := [i for i, unit in enumerate(units) if microvolts_per(unit) is None]:
        stored = signal if len(unstated) == len(names) else signal[unstated]
        guess = likely_unit(content.typical_size or amplitude(stored, content.sfreq))
        units = [guess if i in unstated else unit for i, unit in enumerate(units)]
        origin = "judged by the size of the values; dataset.unit overrides"
    signal *= np.array([microvolts_per(unit) for unit in units])[:, None]
    shown = [unit if isinstance(unit, str) else f"steps of {unit:g} uV" for unit in dict.fromkeys(units)]
    return signal, f"{' and '.join(shown)} ({origin})"
