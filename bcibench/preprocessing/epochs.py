"""Cutting one run into trials."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Event, Recording
from bcibench.dsp import filters
from bcibench.preprocessing import continuous
from bcibench.preprocessing.pairing import pair_events
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.windows import window_starts

_OUTSIDE = "running past the start or end of the recording"


@dataclass(frozen=True)
class RunTrials:
    """The trials of one run.

    Attributes:
        data: (n_rows, n_heads, n_channels, n_times), float32, in microvolts.
        rows: Per row its `trial` and `group` (counted within the run), `onset` and `label`; where they
            apply, `window` and `part`.
        n_trials: How many trial numbers the run uses up, dropped trials included.
        dropped: How many rows were dropped, by reason.
    """

    data: np.ndarray
    rows: list[dict[str, Any]]
    n_trials: int
    sfreq: float
    channels: tuple[str, ...]
    tmin: float
    dropped: dict[str, int]


class _Head:
    """One head's signal, referenced, filtered and resampled, from which pieces can be taken."""

    def __init__(self, recording: Recording, settings: Preprocessing, sfreq: float) -> None:
        settings.check_rate(recording.sfreq, recording.name)
        kept = continuous.kept_channels(recording, settings)
        reference = continuous.reference_channels(recording, kept, settings)
        continuous.check_finite(recording, sorted({*kept, *reference}), settings)
        signal = recording.signal[kept].astype(float, copy=False)
        if reference:
            signal -= recording.signal[reference].mean(axis=0, dtype=float)
        self.recording = recording
        self.channels = tuple(recording.channels[position] for position in kept)
        self._ratio = filters.resampling_ratio(recording.sfreq, sfreq)
        self._baseline = settings.baseline_samples(sfreq)
        self._starts = [start for start, _ in recording.segments]
        self._segments = []
        for start, stop in recording.segments:
            segment = continuous.filtered(signal[:, start:stop], recording.sfreq, settings)
            if settings.causal:
                self._segments.append(filters.CausalResampler(self._ratio).push(segment))
            else:
                self._segments.append(filters.resample(segment, self._ratio))

    def piece(self, event: Event, offset: int, n_times: int) -> np.ndarray | None:
        """(n_channels, n_times) from `offset` samples after the event; None if that leaves the signal."""
        piece = self._samples(event, offset, n_times)
        if piece is None or self._baseline is None:
            return piece
        baseline = self._samples(event, *self._baseline)
        return None if baseline is None else piece - baseline.mean(axis=-1, keepdims=True)

    def _samples(self, event: Event, offset: int, n_times: int) -> np.ndarray | None:
        cue = round(event.onset * self.recording.sfreq)
        # A stored epoch need not hold its cue, so its segment is found by its middle.
        inside = cue + round(sum(self.recording.epoch or ()) / 2 * self.recording.sfreq)
        segment = max(0, bisect_right(self._starts, inside) - 1)
        start = round((cue - self._starts[segment]) * self._ratio) + offset
        signal = self._segments[segment]
        return signal[:, start : start + n_times] if 0 <= start <= signal.shape[-1] - n_times else None


def cut_trials(recordings: Sequence[Recording], settings: Preprocessing) -> RunTrials:
    """Preprocess the heads of one run, each on its own, and cut the trials that all of them hold."""
    first = recordings[0]
    sfreq = float(settings.resample or first.sfreq)
    heads = [_Head(recording, settings, sfreq) for recording in recordings]
    orders = [_same_channels(head, heads[0]) for head in heads]
    paired, n_unpaired = pair_events(recordings)
    dropped = Counter({"missing in one of the heads": n_unpaired})
    n_phases = settings.phases or 1
    n_times = _row_length(first, settings, sfreq)
    groups: dict[Any, int] = {}
    pieces, rows = [], []
    for number, events in enumerate(paired):
        event = events[0]
        group = groups.setdefault(("own", number) if event.group is None else event.group, number)
        if settings.clean_baseline and number and _baseline_overlaps(paired[number - 1][0], event, settings):
            dropped["with a baseline that overlaps the previous task"] += 1
            continue
        offsets = _row_offsets(first, min(e.duration for e in events), settings, sfreq, n_times)
        dropped["shorter than one window"] += not len(offsets)
        for index, offset in enumerate(offsets):
            found = [head.piece(e, offset, n_times) for head, e in zip(heads, events, strict=True)]
            if any(piece is None for piece in found):
                dropped[_OUTSIDE] += 1
                continue
            piece = np.stack([p[order] for p, order in zip(found, orders, strict=True) if p is not None])
            if settings.reject is not None and np.ptp(piece, axis=-1).max() > settings.reject:
                dropped[f"over preprocessing.reject={settings.reject:g} uV"] += 1
                continue
            row = {"trial": number * n_phases, "group": group, "onset": event.time, "label": event.label}
            if first.blocks:
                row["window"] = index
            elif settings.phases:
                onset = event.time + index * n_times / sfreq
                row |= {"trial": number * n_phases + index, "onset": onset, "label": f"phase{index + 1}"}
            if event.part is not None:
                row["part"] = event.part
            pieces.append(piece.astype(np.float32))
            rows.append(row)
    shape = (len(rows), len(heads), len(heads[0].channels), n_times)
    data = np.array(pieces, dtype=np.float32).reshape(shape)
    tmin = 0.0 if first.blocks else settings.epoch_samples(sfreq)[0] / sfreq
    return RunTrials(data, rows, len(paired) * n_phases, sfreq, heads[0].channels, tmin, dict(+dropped))


def _row_length(recording: Recording, settings: Preprocessing, sfreq: float) -> int:
    if recording.blocks and settings.phases:
        raise BcibenchError(
            f"preprocessing.phases needs cued trials, but {recording.name} holds long blocks."
        )
    if recording.blocks and settings.window:
        n_times = round(settings.window * sfreq)
    else:
        n_times = settings.epoch_samples(sfreq)[1] // (settings.phases or 1)
    if n_times < 2:
        raise BcibenchError(
            f"Trials would hold {n_times} samples at {sfreq:g} Hz. Widen preprocessing.epoch."
        )
    return n_times


def _row_offsets(
    recording: Recording, duration: float, settings: Preprocessing, sfreq: float, n_times: int
) -> list[int]:
    """Where each row of an event starts, in samples from the event."""
    if recording.blocks:
        step = settings.step * sfreq if settings.step else n_times
        return window_starts(round(duration * sfreq), n_times, step).tolist()
    return [settings.epoch_samples(sfreq)[0] + phase * n_times for phase in range(settings.phases or 1)]


def _baseline_overlaps(previous: Event, event: Event, settings: Preprocessing) -> bool:
    if "rest" in (previous.label, event.label):
        return False
    return previous.time + previous.duration > event.time + min(0, settings.epoch[0]) + 1e-6


def _same_channels(head: _Head, first: _Head) -> list[int]:
    advice = "All heads need the same channels; choose them with preprocessing.channels."
    continuous.channel_indices(first.channels, head.channels, first.recording.name, advice)
    return continuous.channel_indices(head.channels, first.channels, head.recording.name, advice)
