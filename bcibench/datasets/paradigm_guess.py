"""What kind of study a set of events comes from."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from bcibench.core.frequencies import class_frequencies
from bcibench.core.recording import Event
from bcibench.readers.events.labels import LONGEST_PIECE, SHORTEST_BLOCK

_FLICKER_HZ = (4, 70)
# Seconds between cues: too few for imagery to change a rhythm, and the most that an oddball task usually has.
_RAPID, _ODDBALL_PACE = 1.6, 3.0
_ODDBALL_RATIO = 3
_FEWEST_INTERVALS = 5
_ERP_NAMES = re.compile(r"non.?target|no.?target|deviant|oddball|p300", re.IGNORECASE)
_MOTOR_NAMES = re.compile(r"left|right|hand|fist|foot|feet|tongue|move|imag", re.IGNORECASE)


@dataclass(frozen=True)
class Guess:
    """`reason` is a clause for the user. `is_plain` is false where another paradigm could well be meant."""

    paradigm: str
    reason: str
    is_plain: bool = True


def guess_paradigm(
    recordings: Sequence[Sequence[Event]], *, blocks: bool = False, named: bool = False
) -> Guess:
    """The paradigm that the timing, the names and the balance of these events suggest.

    Args:
        recordings: The events of each recording, labelled with their classes. Give stored epochs the
            onsets that they would have if they were laid end to end.
        blocks: The events are known to be long blocks, as when a whole file has one label.
        named: The user has named the classes, so that a whole number is a frequency and not a marker code.
    """
    events = [event for recording in recordings for event in recording]
    counts = Counter(event.label for event in events)
    if _are_frequencies(list(counts), named):
        return Guess("ssvep", "the classes are named like frequencies")
    if blocks or (events and np.median([event.duration for event in events]) >= SHORTEST_BLOCK):
        if any(map(_MOTOR_NAMES.search, counts)):
            return Guess("imagery", "the classes are named like movements", is_plain=False)
        return Guess("state", "the classes last for long blocks")
    pace = _pace(recordings)
    if only_cut_blocks(recordings):
        return Guess("state", "the markers only cut long stretches of one class into pieces")
    if pace < _RAPID:
        return Guess("erp", f"a stimulus comes every {pace:.2g} s")
    if any(map(_ERP_NAMES.search, counts)):
        return Guess("erp", "the classes are named like targets among other stimuli")
    if pace < _ODDBALL_PACE and max(counts.values()) >= _ODDBALL_RATIO * min(counts.values()):
        return Guess("erp", f"a stimulus comes every {pace:.2g} s, and one class is rare", is_plain=False)
    return Guess("imagery", "the cues are seconds apart", is_plain=False)


def only_cut_blocks(recordings: Sequence[Sequence[Event]]) -> bool:
    """Whether the events come every second or two on the dot, and keep one class for long stretches."""
    stretches = [
        np.array([event.onset for event in same])
        for events in recordings
        for _, same in groupby(events, lambda event: event.label)
    ]
    long = [onsets for onsets in stretches if onsets[-1] - onsets[0] >= SHORTEST_BLOCK - LONGEST_PIECE]
    if 2 * len(long) <= len(stretches):
        return False
    gaps = np.concatenate([np.diff(onsets) for onsets in long])
    pace = float(np.median(gaps))
    is_whole = abs(pace - round(pace)) < 0.01 and 1 <= round(pace) <= LONGEST_PIECE
    return is_whole and bool(np.mean(np.abs(gaps - pace) < 0.02) > 0.9)


def _are_frequencies(classes: Sequence[str], named: bool) -> bool:
    frequencies = class_frequencies(classes)
    if not frequencies or not all(_FLICKER_HZ[0] <= hz <= _FLICKER_HZ[1] for hz in frequencies.values()):
        return False
    if any(not hz.is_integer() or "hz" in name.lower() for name, hz in frequencies.items()):
        return True
    return named and len(frequencies) > 1


def _pace(recordings: Sequence[Sequence[Event]]) -> float:
    """Seconds from one cue to the next. The upper quartile, so that two markers for one trial do not count."""
    gaps = [gap for events in recordings for gap in np.diff(np.unique([event.onset for event in events]))]
    return float(np.quantile(gaps, 0.75)) if len(gaps) >= _FEWEST_INTERVALS else np.inf
