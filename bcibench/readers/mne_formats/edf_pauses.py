"""EDF+D: a recording with pauses, whose records each state when they start."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcibench.readers.contents import FileContent, Mark
from bcibench.readers.events.labels import SHORTEST_BLOCK
from bcibench.readers.headers import EdfRecords
from bcibench.readers.names import plain_text
from bcibench.readers.tables.encoding import OR_WESTERN

_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\x00]*)\x00")


@dataclass(frozen=True)
class Pauses:
    """`starts` of the records and the onsets of `marks` are seconds on the file's clock, pauses included."""

    starts: np.ndarray
    record_seconds: float
    marks: list[Mark]

    def placed(self, content: FileContent) -> list[Mark]:
        """Give `content` its clock and breaks. Returns the marks with onsets among the recorded samples."""
        per_record = content.n_times // len(self.starts)
        content.times = (self.starts[:, None] + np.arange(per_record) / content.sfreq).ravel()
        pauses = np.diff(self.starts) - self.record_seconds
        after = np.flatnonzero(np.abs(pauses) > 0.5 / content.sfreq)
        content.breaks = tuple(((after + 1) * per_record).tolist())
        content.notes.append(
            f"{content.name} has {len(after)} pause(s), {pauses.sum():.2f} s in all. No filter or trial crosses one."
        )
        begin, length = np.array([(mark.onset, mark.duration) for mark in self.marks]).reshape(-1, 2).T
        recorded = np.arange(content.n_times) / content.sfreq
        first, last = (np.interp(t, content.times, recorded) for t in (begin, begin + length))
        # A block or a bad span that starts within a pause still covers what follows it.
        onsets = np.where(length > SHORTEST_BLOCK, first, content.onsets_at(begin))
        onsets = np.where([mark.name.lower().startswith("bad") for mark in self.marks], first, onsets)
        return [
            Mark(float(onset), mark.name, float(seconds))
            for mark, onset, seconds in zip(self.marks, onsets, np.ravel(last - first), strict=True)
        ]


def find_pauses(path: Path, records: EdfRecords) -> Pauses | None:
    """None if the records follow each other. MNE joins them up, which would let every later cue slip."""
    starts, marks = [], []
    with path.open("rb") as file:
        for record in range(records.count):
            found = []
            for offset, size in records.annotation_fields:
                file.seek(offset + record * records.size)
                found += _ANNOTATION.findall(file.read(size) + b"\0")
            starts.append(float(found[0][0]))
            marks += [
                Mark(float(onset), plain_text(text.decode("utf-8", OR_WESTERN)), float(duration or 0))
                for onset, duration, texts in found
                for text in texts.split(b"\x14")
                if text
            ]
    if np.abs(np.diff(starts) - records.seconds).sum() <= 0.01:
        return None
    return Pauses(np.array(starts), records.seconds, marks)
