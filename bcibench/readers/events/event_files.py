"""Events that lie in a file of their own beside the recording."""

from pathlib import Path

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.readers.arrays.array_marks import add_array_marks, side_arrays
from bcibench.readers.contents import FileContent, Mark
from bcibench.readers.events.annotations import add_annotations
from bcibench.readers.events.label_tables import add_label_table
from bcibench.readers.events.marks import add_events_table, is_events_table
from bcibench.readers.guards import reading
from bcibench.readers.settings import ReadSettings
from bcibench.readers.side_files import ARRAY_FILES, TABLE_FILES, is_mne_events

_KEY = "events file"


def add_events_file(content: FileContent, path: Path, settings: ReadSettings) -> None:
    """Offer the events in `path` as markers."""
    if is_events_table(path):
        _add_table(content, path, settings)
    elif path.suffix.lower() in TABLE_FILES and not is_mne_events(path):
        _add_table_in_second_place(content, path, settings)
    elif path.suffix.lower() in ARRAY_FILES:
        add_array_marks(content, side_arrays(path, settings), settings, path)
    else:
        with reading(path, "MNE's events"):
            _add_mne_events(content, path, settings)


def _add_table(content: FileContent, path: Path, settings: ReadSettings) -> None:
    if not add_label_table(content, path, settings):
        add_events_table(content, path, settings)


def _add_table_in_second_place(content: FileContent, path: Path, settings: ReadSettings) -> None:
    """A table with a name such as `a_markers.csv` may be any log, so labels in the recording itself come first."""
    own = {name: content.markers[name] for name in content.likely_markers}
    has_labels = len({mark.name for marks in own.values() for mark in marks if not mark.idle}) > 1
    try:
        _add_table(content, path, settings)
    except BcibenchError as error:
        if content.epoch and not has_labels:
            raise
        content.hint = str(error)
        content.notes.append(f"{path.name} is not used. {error}")
    if has_labels:
        content.markers, content.likely_markers = content.markers | own, list(own)


def _add_mne_events(content: FileContent, path: Path, settings: ReadSettings) -> None:
    import mne

    from bcibench.readers.mne_formats.files import annotation_marks

    if "annot." in path.name:
        notes = mne.read_annotations(path)
        # Onsets count from the start of the measurement if they are tied to its date.
        zero = 0.0 if notes.orig_time is None else content.first_sample / content.sfreq
        add_annotations(content, annotation_marks(notes, zero), settings, _KEY)
    else:
        try:
            events, codes = mne.read_events(path, return_event_id=True, verbose="error")
        except RuntimeError:  # the file does not name its codes
            events, codes = mne.read_events(path, verbose="error"), {}
        name_of = {code: name for name, code in codes.items()}
        onsets = (events[:, 0] - content.first_sample) / content.sfreq
        content.markers[_KEY] = [
            Mark(float(onsets[i]), name_of.get(events[i, 2], str(events[i, 2]))) for i in np.argsort(onsets)
        ]
    if content.markers.get(_KEY):
        content.likely_markers = [_KEY]
