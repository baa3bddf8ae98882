"""Telling splices and spans marked as bad from the markers that they are listed with."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcibench.readers.contents import BadSpan, FileContent, Mark
from bcibench.readers.names import marker_key, marker_keys
from bcibench.readers.settings import ReadSettings

# MNE writes its own annotations into BrainVision files as comments.
_SPLICE = re.compile(r"(comment/)?(((bad|edge)[ _])?boundary|new segment(/.*)?|bad_acq_skip)", re.IGNORECASE)
_BAD_SPAN = re.compile(r"(comment/)?bad([\W_].*)?", re.IGNORECASE)
_COMMENT = re.compile(r"comment/.*", re.IGNORECASE)
_HOUSEKEEPING = re.compile(r"(comment|syncstatus)/.*", re.IGNORECASE)


def add_annotations(
    content: FileContent,
    marks: Sequence[Mark],
    settings: ReadSettings,
    key: str = "annotations",
    channels: Sequence[Sequence[str]] | None = None,
) -> None:
    """Record the damage that `marks` tell of, and offer the rest as the markers `key`."""
    is_damage = take_damage(content, marks, settings, channels)
    rest = [mark for mark, damage in zip(marks, is_damage, strict=True) if mark.name and not damage]
    only_comments = all(_HOUSEKEEPING.fullmatch(mark.name) for mark in rest)
    if rest:
        content.markers[key] = [
            replace(mark, idle=True)
            if _HOUSEKEEPING.fullmatch(mark.name) and not (only_comments and _COMMENT.fullmatch(mark.name))
            else mark
            for mark in rest
        ]
        content.likely_markers.append(key)


def take_damage(
    content: FileContent,
    marks: Sequence[Mark],
    settings: ReadSettings,
    channels: Sequence[Sequence[str]] | None = None,
) -> list[bool]:
    """Add splices to the breaks and bad spans to the content. Returns which marks were either.

    Args:
        channels: For each mark, those that it is about; none is all.
    """
    wanted = set(map(marker_key, settings.events or ()))
    # Beside `good`, or without a length, a plain `bad` is an outcome and not a verdict on the signal.
    has_good = any(mark.name.lower().endswith("good") for mark in marks)
    breaks, found = set(content.breaks), []
    for mark, about in zip(marks, channels or [()] * len(marks), strict=True):
        is_splice, bad = bool(_SPLICE.fullmatch(mark.name)), _BAD_SPAN.fullmatch(mark.name)
        is_bad = bool(bad and (bad[2] or (mark.duration > 0 and not has_good)))
        found.append((is_splice or is_bad) and wanted.isdisjoint(marker_keys(mark.name)))
        if not found[-1] or not np.isfinite(mark.onset):
            continue
        # EEGLAB puts a boundary half-way between two samples.
        start, stop = (
            int(np.ceil(t * content.sfreq - 0.25)) for t in (mark.onset, mark.onset + mark.duration)
        )
        is_skip = "skip" in mark.name.lower()  # MNE fills a pause with zeros, which have a splice at each end
        if is_splice:
            breaks |= {start, stop} if is_skip else {start}
        if is_skip or not is_splice:
            content.bad_spans.append(BadSpan(max(start, 0), max(stop, start + 1, 0), tuple(about)))
    content.breaks = tuple(sorted(sample for sample in breaks if 0 < sample < content.n_times))
    return found
