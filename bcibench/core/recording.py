"""One head's signal with its events, as data sets hand it to preprocessing."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Event:
    """A cue, or the start of a block.

    Attributes:
        onset: Seconds from the first sample of `Recording.signal`.
        label: The class name.
        duration: Seconds; 0 if unknown.
        clock: Seconds on the clock of the original recording, where that is not `onset` (epoch files,
            gaps). Heads are paired by it, and results report it.
        group: Events of one recording with the same group always share a fold.
        part: The data set's official split: "train", "validation" or "test".
    """

    onset: float
    label: str
    duration: float = 0.0
    clock: float | None = None
    group: int | None = None
    part: str | None = None

    @property
    def time(self) -> float:
        return self.onset if self.clock is None else self.clock


class PassedOver(NamedTuple):
    """Markers of one name that start no trial. `reason` goes on from "dropped 3 markers ..."."""

    marker: str
    reason: str
    number: int


@dataclass(frozen=True)
class Recording:
    """The EEG of one head.

    Attributes:
        name: What messages call it, usually the file name.
        signal: (n_channels, n_times), in microvolts. NaN is damage: a lost sample, or one marked as bad.
            No filter and no trial crosses damage either.
        sfreq: Hz.
        channels: EEG channels only, under their standard names.
        events: One per trial.
        breaks: Samples at which the signal starts afresh, as between stored epochs or after a gap.
            No filter and no trial crosses one.
        blocks: The events are long blocks, to be cut into windows over their whole duration.
        notes: What the reader inferred or doubts. Printed on every run, cached or not.
        epoch: If the segments are stored epochs, their start and stop in seconds from the cue.
        passed_over: The file's markers that are not among `events`.
        bad_channels: Those of `channels` that the file marks as bad.
        eog: (n_eog_channels, n_times), in microvolts, if the file has electrodes for the eyes.
        task_seconds: How long after its cue a task is over, where the data set says so.
        started: When its first sample was taken, in seconds since 1970, if the file says and has no timestamps.
        own_clock: It is one of several heads, and nothing ties its times to those of the others.
    """

    name: str
    signal: np.ndarray
    sfreq: float
    channels: tuple[str, ...]
    events: tuple[Event, ...] = ()
    breaks: tuple[int, ...] = ()
    blocks: bool = False
    notes: tuple[str, ...] = ()
    epoch: tuple[float, float] | None = None
    passed_over: tuple[PassedOver, ...] = ()
    bad_channels: tuple[str, ...] = ()
    eog: np.ndarray | None = None
    task_seconds: float | None = None
    started: float | None = None
    own_clock: bool = False

    @property
    def segments(self) -> list[tuple[int, int]]:
        """Start and stop sample of each unbroken stretch."""
        return list(pairwise(sorted({0, *self.breaks, self.signal.shape[-1]})))

    def sound_segments(self, channels: Iterable[int]) -> list[tuple[int, int]]:
        """Start and stop sample of each stretch that has no break, and no damage in these channels."""
        is_sound = np.ones(self.signal.shape[-1], dtype=bool)
        for channel in channels:
            is_sound &= np.isfinite(self.signal[channel])
        edges = sorted({0, *self.breaks, *(np.flatnonzero(np.diff(is_sound)) + 1).tolist(), len(is_sound)})
        return [(start, stop) for start, stop in pairwise(edges) if is_sound[start]]
