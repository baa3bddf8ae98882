"""From a file's marks to events with class names."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bcibench.core.errors import BcibenchError, listing
from bcibench.readers.contents import FileContent, Mark, SettingNeeded
from bcibench.readers.names import default_class, marker_key, marker_keys
from bcibench.readers.settings import ReadSettings

# Cued tasks last a few seconds; what lasts longer is a state that holds throughout.
SHORTEST_BLOCK = 10.0


def classes_of(names: Iterable[str], events: dict[str, str] | None) -> dict[str, str]:
    """The class of each marker name that has one."""
    if events is None:
        spelling: dict[str, str] = {}
        return {name: spelling.setdefault(marker_key(name), default_class(name)) for name in names}
    by_key = {marker_key(marker): label for marker, label in events.items()}
    keys = {name: [key for key in marker_keys(name) if key in by_key] for name in names}
    return {name: by_key[found[0]] for name, found in keys.items() if found}


def labelled(marks: list[Mark], events: dict[str, str] | None) -> list[Mark]:
    """The marks that start a trial, renamed to their class. A repeat on the same sample counts once."""
    if events is None and not _idle_is_a_class(marks):
        marks = [mark for mark in marks if not mark.idle]
    classes = classes_of(Counter(mark.name for mark in marks), events)
    named = [replace(mark, name=classes[mark.name]) for mark in marks if mark.name in classes]
    return list({(mark.onset, mark.name): mark for mark in named}.values())


def _idle_is_a_class(marks: list[Mark]) -> bool:
    """A column that is 0 or 1 for seconds on end holds two classes."""
    others = [mark for mark in marks if not mark.idle]
    return len({mark.name for mark in others}) == 1 and np.median([mark.duration for mark in others]) >= 1


def marker_choice(content: FileContent, settings: ReadSettings) -> str | None:
    """The key of `content.markers` that holds the labels; None if the file has none."""
    if settings.marker_column is not None:
        for name in content.markers:
            if marker_key(name) == marker_key(settings.marker_column):
                return name
        raise BcibenchError(
            f"dataset.marker_column is '{settings.marker_column}', but {content.name} has no such column. "
            f"Markers could be in: {listing(content.markers or [*content.rows, *content.unread])}."
        )
    for candidates in (content.likely_markers, list(content.markers) if settings.events else []):
        # Columns that give the same trials leave nothing to choose.
        distinct: dict[tuple, str] = {}
        for name in candidates:
            if marks := labelled(content.markers[name], settings.events):
                distinct.setdefault(tuple((round(mark.onset, 2), mark.name) for mark in marks), name)
        if len(distinct) > 1:
            raise SettingNeeded(
                f"{content.name} has markers in several places: {listing(distinct.values())}. "
                "Name the one with the labels in dataset.marker_column.",
                "marker_column",
            )
        if distinct:
            return next(iter(distinct.values()))
    return None


def trial_marks(
    content: FileContent, settings: ReadSettings, label: str | None
) -> tuple[list[Mark], bool, str]:
    """The marks named by class, whether they are blocks, and in words where the labels came from."""
    if label is not None:
        marks = labelled([replace(mark, name=label) for mark in _cues(content, settings)], settings.events)
        origin = "one class per recording"
    elif (choice := marker_choice(content, settings)) is not None:
        every = content.markers[choice]
        marks = labelled(_until_next(every, content) if settings.blocks else every, settings.events)
        origin = f"labels from '{choice}'"
        idle = {mark.name for mark in every if mark.idle} - {mark.name for mark in marks}
        if idle and settings.events is None:
            origin += f" (where {listing(sorted(idle), 3)} is no class unless dataset.events names it)"
    else:
        return [], False, "no labels"
    long = (
        bool(marks) and not content.epoch and np.median([mark.duration for mark in marks]) >= SHORTEST_BLOCK
    )
    blocks = bool(long if settings.blocks is None else settings.blocks)
    return marks, blocks, origin + (", as blocks cut into windows (dataset.blocks)" if blocks else "")


def _cues(content: FileContent, settings: ReadSettings) -> list[Mark]:
    """What starts a trial where the class is the recording's: `settings.cues`, stored epochs, or its start."""
    if settings.cues is not None:
        wanted = replace(settings, events=settings.cues)
        choice = marker_choice(content, wanted)
        return [] if choice is None else labelled(content.markers[choice], wanted.events)
    if content.epoch and content.likely_markers:
        return content.markers[content.likely_markers[0]]
    # EDF pads its last record with a constant, which is no part of the block.
    changing = np.zeros(content.n_times - 1, dtype=bool)
    for name in content.eeg or content.rows:
        changing |= np.diff(content.rows[name]) != 0
    padding = int(changing[::-1].argmax()) if changing.any() else 0
    return [Mark(0.0, "", (content.n_times - padding) / content.sfreq)]


def _until_next(marks: list[Mark], content: FileContent) -> list[Mark]:
    """Let a single mark's block run until the next marker of any kind."""
    onsets = sorted({mark.onset for mark in marks if not mark.idle} | {content.n_times / content.sfreq})
    following = dict(pairwise(onsets))
    return [
        mark
        if mark.duration >= 1
        else replace(mark, duration=following.get(mark.onset, mark.onset) - mark.onset)
        for mark in marks
    ]
