"""XDF, as LabRecorder writes it: each EEG stream is a head, and the marker streams serve them all."""

import logging
import re
import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bcibench.core.errors import BcibenchError, import_extra, listing
from bcibench.readers.contents import FileContent, Mark, SettingNeeded
from bcibench.readers.events.marks import column_marks
from bcibench.readers.guards import check_size, truncated
from bcibench.readers.names import eeg_among, numbered_repeats, plain_text, role
from bcibench.readers.settings import ReadSettings
from bcibench.readers.timing import fit_timing

_STREAM_HEADER, _SAMPLES = 2, 3
Stream = dict[str, Any]


def read_xdf(path: Path, settings: ReadSettings) -> list[FileContent]:
    pyxdf = import_extra("pyxdf", "xdf", f"Reading {path.name}")
    _check_chunks(path, settings.max_gigabytes)
    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    # pyxdf's own dejittering spreads a short gap over the whole stream, which moves every marker.
    loaded = [s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(s["time_stamps"])]
    loaded.sort(key=lambda stream: (_text(stream["info"], "name"), _text(stream["info"], "source_id")))
    streams = dict(zip(numbered_repeats([_text(s["info"], "name") for s in loaded]), loaded, strict=True))
    signals = [name for name, stream in streams.items() if _is_signal(stream)]
    eeg = [name for name in signals if _text(streams[name]["info"], "type").lower() in ("eeg", "exg")]
    chosen = settings.streams or eeg or (signals if len(signals) == 1 else [])
    if not signals:
        raise BcibenchError(f"{path.name} holds no stream with a signal. Found: {listing(streams)}.")
    if not chosen or not set(chosen) <= set(signals):
        raise SettingNeeded(
            f"{path.name} has these streams with a signal: {listing(signals)}. Name the EEG in dataset.streams.",
            "streams",
        )
    contents = [_source(f"{path.name} ({name})", streams[name], settings) for name in chosen]
    for content in contents:
        for name, stream in streams.items():
            if name not in signals:
                _add_markers(content, name, stream)
        if len(contents) > 1:
            content.notes.append(
                f"The streams {listing(chosen)} were read as one head each (dataset.streams)."
            )
    return contents


def _text(node: Any, key: str) -> str:
    return plain_text((node.get(key) or [""])[0] or "")


def _is_signal(stream: Stream) -> bool:
    info = stream["info"]
    is_numeric = _text(info, "channel_format") != "string"
    return is_numeric and float(info["nominal_srate"][0]) > 0 and "marker" not in _text(info, "type").lower()


def _source(name: str, stream: Stream, settings: ReadSettings) -> FileContent:
    signal = np.asarray(stream["time_series"]).T
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (TypeError, LookupError):
        described = []
    if len(described) != len(signal):
        described = [{}] * len(signal)
    names = numbered_repeats([_text(entry, "label") or f"Ch{i + 1}" for i, entry in enumerate(described)])
    entries = dict(zip(names, described, strict=True))
    typed_eeg = [n for n in names if _text(entries[n], "type").lower() in ("", "eeg", "exg")]
    sfreq = float(settings.sfreq or stream["info"]["nominal_srate"][0])
    content = FileContent(name, dict(zip(names, signal, strict=True)), eeg_among(typed_eeg), sfreq)
    content.rate_origin = "dataset.sfreq" if settings.sfreq else "header"
    content.units = {channel: _text(entry, "unit") for channel, entry in entries.items()}
    content.eog = [n for n in names if _text(entries[n], "type").lower() == "eog"]
    stamps = np.asarray(stream["time_stamps"])
    content.times = stamps[0] + np.arange(len(stamps)) / sfreq
    if timing := fit_timing(stamps):
        content.times, content.breaks, content.notes = timing.times, timing.breaks, timing.notes(name, sfreq)
    for channel in names:
        if role(channel) == "marker" or settings.is_marker_column(channel):
            content.markers[channel] = column_marks(content.rows[channel], sfreq)
            content.likely_markers.append(channel)
    return content


def _add_markers(content: FileContent, name: str, stream: Stream) -> None:
    names = np.array([plain_text(sample[0]) for sample in stream["time_series"]])
    sent = names != ""
    if _text(stream["info"], "channel_format") != "string" and float(stream["info"]["nominal_srate"][0]) > 0:
        sent = (names != "0") & np.append(True, names[1:] != names[:-1])
    onsets = content.onsets_at(np.asarray(stream["time_stamps"])[sent])
    if len(onsets) > 1 and np.isnan(onsets).all() and content.times is not None:
        stamps = stream["time_stamps"]
        content.hint = (
            f"The stream '{name}' is stamped from {stamps[0]:.1f} to {stamps[-1]:.1f} s, and the EEG from "
            f"{content.times[0]:.1f} to {content.times[-1]:.1f} s, so they are on different clocks. "
            "Stamp markers with LSL's local_clock(), or give their onsets in NAME_events.csv."
        )
        content.notes.append(content.hint)
        return
    pairs = zip(onsets.tolist(), names[sent].tolist(), strict=True)
    content.markers[name] = [Mark(onset, text) for onset, text in pairs]
    content.likely_markers.append(name)


def _check_chunks(path: Path, max_gigabytes: float) -> None:
    """pyxdf makes room for as many samples as a chunk claims, and passes over a damaged end."""
    size, n_values = path.stat().st_size, 0
    n_channels: dict[int, int] = {}
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise BcibenchError(f"{path.name} does not start as XDF files do. Give it its true extension.")
        while file.tell() < size:
            length = _count(file)
            end = file.tell() + length
            if end > size or length < 2:
                raise truncated(path, "it ends within a chunk")
            tag, stream = struct.unpack("<HI", file.read(6).ljust(6))
            if tag == _STREAM_HEADER:
                stated = re.search(rb"<channel_count>\s*(\d+)", file.read(length - 6))
                n_channels[stream] = int(stated[1]) if stated else 1
                n_values += n_channels[stream]
            elif tag == _SAMPLES:
                n_values += _count(file) * (n_channels.get(stream, 0) + 1)
            check_size(path, n_values, max_gigabytes)
            file.seek(end)


def _count(file: BinaryIO) -> int:
    """An integer that follows its own width in bytes."""
    return int.from_bytes(file.read(int.from_bytes(file.read(1))), "little")
