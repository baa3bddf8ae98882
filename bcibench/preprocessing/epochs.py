"""Cutting one run into trials."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.core.recording import Event, Recording
from bcibench.preprocessing import continuous
from bcibench.preprocessing.head import Head
from bcibench.preprocessing.pairing import pair_events
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.typical_minute import MINUTE, typical_minutes
from bcibench.preprocessing.windows import window_starts

USED = "used"
_UNPAIRED = "missing in one of the heads"


@dataclass(frozen=True)
class RunTrials:
    """The trials of one run.

    Attributes:
        data: (n_rows, n_heads, n_channels, n_times), float32, in microvolts.
        rows: Per row its `trial` and `group` (counted within the run), `onset` and `label`; where they
            apply, `window`, `hour` (from 0 within the run) and `part`.
        n_trials: How many trial numbers the run uses up, dropped trials included.
        markers: What became of the markers: the `count` of each `marker` (or class) and `fate`. The `unit` is
            "marker" if the reader passed it over, "trial" if it did not, and "window" for part of a trial.
        notes: How the heads were put on one clock.
    """

    data: np.ndarray
    rows: list[dict[str, Any]]
    n_trials: int
    sfreq: float
    channels: tuple[str, ...]
    tmin: float
    markers: list[dict[str, Any]]
    notes: list[str]

    @property
    def dropped(self) -> dict[str, int]:
        """How many trials and windows were dropped, by reason."""
        counts: Counter[str] = Counter()
        for row in self.markers:
            counts[row["fate"]] += row["count"] * (row["unit"] != "marker" and row["fate"] != USED)
        return dict(+counts)


def cut_trials(recordings: Sequence[Recording], settings: Preprocessing) -> RunTrials:
    """Preprocess the heads of one run, each on its own, and cut the trials that all of them hold."""
    first = recordings[0]
    sfreq = float(settings.resample or first.sfreq)
    heads = [Head(recording, settings, sfreq) for recording in recordings]
    orders = [_same_channels(head, heads[0]) for head in heads]
    pairing = pair_events(recordings)
    paired = pairing.events
    fates = Counter({("(any)", "trial", _UNPAIRED): pairing.n_unpaired})
    for passed in first.passed_over:
        fates[passed.marker, "marker", passed.reason] += passed.number
    n_phases = settings.phases or 1
    n_times = _row_length(first, settings, sfreq)
    groups: dict[Any, int] = {}
    pieces, rows = [], []
    for number, events in enumerate(paired):
        event = events[0]
        group = groups.setdefault(("own", number) if event.group is None else event.group, number)
        if settings.clean_baseline and number and _baseline_overlaps(paired[number - 1][0], event, settings):
            fates[event.label, "trial", "with a baseline that overlaps the previous task"] += 1
            continue
        if settings.typical_minute:
            within = _row_offsets(first, MINUTE, settings, sfreq, n_times)
            minutes = typical_minutes(heads, events, sfreq)
            hours = {start + offset: hour for hour, start in minutes.items() for offset in within}
            offsets = list(hours)
        else:
            offsets = _row_offsets(first, min(e.duration for e in events), settings, sfreq, n_times)
        lost = []
        for index, offset in enumerate(offsets):
            found = [
                head.piece(own, round(offset * pace), n_times)
                for head, own, pace in zip(heads, events, pairing.paces, strict=True)
            ]
            if reasons := [piece for piece in found if isinstance(piece, str)]:
                lost.append(reasons[0])
                continue
            piece = np.stack(
                [p[order] for p, order in zip(found, orders, strict=True) if not isinstance(p, str)]
            )
            if settings.reject is not None and np.ptp(piece, axis=-1).max() > settings.reject:
                lost.append(f"over preprocessing.reject={settings.reject:g} uV")
                continue
            row = {"trial": number * n_phases, "group": group, "onset": event.time, "label": event.label}
            if first.blocks:
                row |= {"window": index} | ({"hour": hours[offset]} if settings.typical_minute else {})
            elif settings.phases:
                onset = event.time + index * n_times / sfreq
                row |= {"trial": number * n_phases + index, "onset": onset, "label": f"phase{index + 1}"}
            if event.part is not None:
                row["part"] = event.part
            pieces.append(piece.astype(np.float32, copy=False))
            rows.append(row)
        if len(lost) == len(offsets):
            too_short = (
                "without one undamaged minute" if settings.typical_minute else "shorter than one window"
            )
            fates[event.label, "trial", lost[0] if lost else too_short] += 1
        else:
            fates.update([(event.label, "trial", USED), *((event.label, "window", why) for why in lost)])
    shape = (len(rows), len(heads), len(heads[0].channels), n_times)
    data = np.array(pieces, dtype=np.float32).reshape(shape)
    tmin = 0.0 if first.blocks else settings.epoch_samples(sfreq)[0] / sfreq
    markers = [
        {"marker": marker, "unit": unit, "fate": fate, "count": count}
        for (marker, unit, fate), count in (+fates).items()
    ]
    return RunTrials(
        data, rows, len(paired) * n_phases, sfreq, heads[0].channels, tmin, markers, pairing.notes
    )


def _row_length(recording: Recording, settings: Preprocessing, sfreq: float) -> int:
    if recording.blocks and settings.phases:
        raise BcibenchError(
            f"preprocessing.phases needs cued trials, but {recording.name} holds long blocks."
        )
    if recording.blocks and settings.window:
        n_times = round(settings.window * sfreq)
    else:
        n_times = settings.epoch_samples(sfreq)[1] // (settings.phases or 1)
    if settings.typical_minute and recording.events and (not recording.blocks or n_times > MINUTE * sfreq):
        raise BcibenchError(
            f"preprocessing.typical_minute needs long blocks and windows of at most a minute, but {recording.name} "
            + (f"has windows of {n_times / sfreq:g} s." if recording.blocks else "holds cued trials.")
        )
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


def _same_channels(head: Head, first: Head) -> list[int]:
    advice = "All heads need the same channels; choose them with preprocessing.channels."
    continuous.channel_indices(first.channels, head.channels, first.recording.name, advice)
    return continuous.channel_indices(head.channels, first.channels, head.recording.name, advice)
