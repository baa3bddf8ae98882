"""The formats that MNE reads: EDF, BDF, GDF, BrainVision, EEGLAB, FIF and any other."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from bcibench.core.errors import BcibenchError
from bcibench.readers.arrays.variables import check_mat
from bcibench.readers.contents import FileContent
from bcibench.readers.events.annotations import add_annotations
from bcibench.readers.guards import check_size, reading, truncated
from bcibench.readers.headers import (
    check_brainvision,
    check_brainvision_data,
    check_edf,
    renamed_brainvision_files,
)
from bcibench.readers.mne_formats.conversion import epochs_content, raw_content
from bcibench.readers.mne_formats.edf_pauses import find_pauses
from bcibench.readers.mne_formats.eeglab_epochs import name_by_latency
from bcibench.readers.settings import ReadSettings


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
    if not {"trials", "nbchan", "pnts"} <= set(fields):
        raise BcibenchError(f"{path.name} holds no EEGLAB data set. It may be cut short, or of another type.")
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


def read_other(path: Path, settings: ReadSettings) -> list[FileContent]:
    """Any other format that MNE has a reader for."""
    ending, start = path.suffix.lower(), b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(8)

    # For an extension that two makers use, `read_raw` would try both readers and hide why they failed.
    def open_raw() -> Any:
        if ending == ".raw":
            return mne.io.read_raw_egi(path)
        if ending == ".cnt":
            return mne.io.read_raw_ant(path) if start[:4] in (b"RIFF", b"RF64") else mne.io.read_raw_cnt(path)
        if ending == ".dat" and not start.startswith((b"BCI2000V", b"HeaderLe")):
            if not path.with_suffix(".dap").is_file():
                raise BcibenchError(
                    f"{path.name} is neither BCI2000's nor Curry's. "
                    "Open it with a function of your own: dataset.reader=my_module.read."
                )
            return mne.io.read_raw_curry(path)
        return mne.io.read_raw(path, preload=ending == ".dat")

    content = raw_source(path, open_raw, settings)
    if "annotations" in content.markers:  # MNE repeats EGI's as a stimulus channel for each name
        content.likely_markers = ["annotations"]
    return [content]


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
