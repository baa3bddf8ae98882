"""Matching the events of heads that were recorded together, cue for cue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.recording import Event, Recording
from bcibench.preprocessing.clocks import TOLERANCE_SECONDS, ClockFit, MarkerSequences

_START_PRECISION = 1.0  # seconds; EDF and others store no finer a start time
_FEWEST_MARKERS = 4  # that can set a clock by themselves
_USUAL_DRIFT = 1e-4  # seconds per second, between two quartz clocks


@dataclass(frozen=True)
class Pairing:
    """The events that every head has.

    Attributes:
        events: For each cue, its event in each head.
        n_unpaired: How many other events there were.
        paces: For each head, the seconds that its clock counts during one of the first head's.
        notes: What was found out or assumed about the clocks.
    """

    events: list[tuple[Event, ...]]
    n_unpaired: int
    paces: list[float]
    notes: list[str]


def pair_events(recordings: Sequence[Recording]) -> Pairing:
    """Put every head on the first one's clock. Heads whose markers cannot be aligned are refused."""
    if len(recordings) > 1 and all(map(_is_one_block, recordings)):
        return _whole_recordings(recordings)
    first, *others = (replace(r, events=tuple(sorted(r.events, key=lambda e: e.time))) for r in recordings)
    paired: dict[int, tuple[Event, ...]] = {place: (event,) for place, event in enumerate(first.events)}
    n_unpaired, paces, notes = 0, [1.0], []
    for other in others:
        partners, pace = {}, 1.0
        if _marks(first) == _marks(other):
            partners = dict(enumerate(other.events))
        elif first.events and other.events:
            fit = _best_fit(first, other)
            partners = {int(a): other.events[b] for a, b in zip(fit.first, fit.second, strict=True)}
            if fit.offset or fit.drift:
                pace = 1 / (1 + fit.drift)
                notes.append(_describe(fit, first, other))
        matched = {place: (*events, partners[place]) for place, events in paired.items() if place in partners}
        n_unpaired += len(paired) + len(other.events) - 2 * len(matched)
        paired = matched
        paces.append(pace)
    return Pairing(list(paired.values()), n_unpaired, paces, notes)


def _marks(recording: Recording) -> list[tuple[float, str]]:
    return [(event.time, event.label) for event in recording.events]


def _stated_offset(first: Recording, other: Recording) -> float:
    """Seconds by which the files say that `other` started later; 0 if they do not say."""
    return 0.0 if first.started is None or other.started is None else other.started - first.started


def _best_fit(first: Recording, other: Recording) -> ClockFit:
    """The clocks as the files state them, unless the markers speak against that."""
    sequences, stated = MarkerSequences(first.events, other.events), _stated_offset(first, other)
    n_fewer, n_more = sorted((len(first.events), len(other.events)))
    as_stored = sequences.fit_at(0.0)
    if as_stored.n_matches == n_more:
        return as_stored
    # Of fits that match equally many markers, `max` takes the earliest, and so the plainest.
    fits = [as_stored, *sequences.fits(stated)]
    best = max(fits, key=lambda fit: fit.n_matches)
    if best.n_matches == n_more >= _FEWEST_MARKERS:
        return best

    slack = _START_PRECISION if stated else TOLERANCE_SECONDS
    near = [fit for fit in fits if abs(fit.offset - stated) <= slack]
    expected = max(near, key=lambda fit: fit.n_matches, default=as_stored)
    # Cleaning may have left each head few of its stored epochs.
    is_enough = 2 * expected.n_matches >= n_fewer or (first.epoch is not None and expected.n_matches > 0)
    if near and is_enough and (not expected.n_conflicts or expected.agrees_with(best)):
        return best if expected.agrees_with(best) else expected

    if 2 * best.n_matches < n_fewer or best.n_matches < _FEWEST_MARKERS or _is_contradicted(best):
        cause = f"at best {best.n_matches} of their {len(first.events)} and {len(other.events)} markers agree"
    elif _is_ambiguous(best, fits, first, other):
        cause = "their markers repeat so regularly that several offsets fit, and no start time decides"
    else:
        return best
    apart = f" Their start times are {abs(stated):.6g} s apart." if stated else ""
    raise BcibenchError(
        f"{first.name} and {other.name} cannot be put on one clock: {cause}.{apart} Check that they were "
        "recorded together and name their markers alike, or crop them to the same start. "
        "dataset.heads=[0] decodes the first head alone."
    )


def _is_contradicted(fit: ClockFit) -> bool:
    """Unrelated sequences at the same pace agree in many labels by luck, but differ in many too."""
    return fit.n_conflicts > 0.1 * fit.n_matches


def _is_ambiguous(best: ClockFit, fits: Sequence[ClockFit], first: Recording, other: Recording) -> bool:
    """A sequence that repeats itself fits at many offsets. Only matching ends then single one out."""
    ends = [best.first[0], best.second[0], best.first[-1], best.second[-1]]
    if ends == [0, 0, len(first.events) - 1, len(other.events) - 1]:
        return False
    rivals = (fit for fit in fits if fit.n_conflicts <= best.n_conflicts and not fit.agrees_with(best))
    return any(fit.n_matches >= 0.8 * best.n_matches for fit in rivals)


def _describe(fit: ClockFit, first: Recording, other: Recording) -> str:
    stated = _stated_offset(first, other)
    by_header = f" ({stated:+.6g} s by the start times)" if stated else ""
    return (
        f"{other.name} was put on the clock of {first.name} by {fit.n_matches} shared markers: "
        f"offset {fit.offset:+.3f} s{by_header}, drift {round(1e6 * fit.drift):+d} microseconds a second, "
        f"and at most {1e3 * fit.residual:.1f} ms left."
    )


def _is_one_block(recording: Recording) -> bool:
    return recording.blocks and [event.onset for event in recording.events] == [0]


def _whole_recordings(recordings: Sequence[Recording]) -> Pairing:
    """Recordings that are one block each have no markers to go by, so they are cut to the time that all cover."""
    first, blocks = recordings[0], [recording.events[0] for recording in recordings]
    paces, names = [1.0] * len(blocks), listing(recording.name for recording in recordings)
    if len({block.label for block in blocks}) > 1:
        return Pairing([], len(blocks), paces, [])
    starts = [r.events[0].time + _stated_offset(first, r) for r in recordings]
    skips, lengths = [max(starts) - start for start in starts], [block.duration for block in blocks]
    overlap = min(length - skip for length, skip in zip(lengths, skips, strict=True))
    drift = f"usual clocks drift by up to {1e3 * _USUAL_DRIFT * min(lengths):.0f} ms in this time"
    if max(skips) > TOLERANCE_SECONDS and overlap > 0:
        blocks = [
            replace(block, onset=skip, duration=overlap, clock=None)
            for block, skip in zip(blocks, skips, strict=True)
        ]
        note = f"{names} started {max(skips):.3f} s apart, and were cut to the time that all cover."
        if first.own_clock:
            note += f" No marker confirms that: start times can be off by a second or more, and {drift}."
        return Pairing([tuple(blocks)], 0, paces, [note])
    if not first.own_clock:
        return Pairing([tuple(blocks)], 0, paces, [])
    stated = f", although their start times are {max(skips):.6g} s apart" if overlap <= 0 else ""
    note = (
        f"{names} share neither a clock nor markers, and are taken to have started together{stated}. "
        f"Their lengths differ by {max(lengths) - min(lengths):.2f} s, so they may be that far apart or more, "
        f"and {drift}. Phase synchrony needs them within a few milliseconds."
    )
    return Pairing([tuple(blocks)], 0, paces, [note])
