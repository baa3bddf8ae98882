"""Dealing with the faulty channels of a run's heads, before they are filtered and cut."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.recording import Recording
from bcibench.dsp.electrodes import standard_name
from bcibench.preprocessing.bad_channels import DEAD, channel_faults
from bcibench.preprocessing.cleaning import EYES, KEPT, LEFT_OUT, Repair
from bcibench.preprocessing.continuous import kept_channels
from bcibench.preprocessing.settings import Preprocessing


def prepared(
    heads: Sequence[Recording], settings: Preprocessing
) -> tuple[list[Recording], list[dict[str, str]]]:
    """The heads with the same channels, and the `file`, `channel`, `fault` and `action` of each `Repair`."""
    ready, repairs = [], []
    for head in heads:
        head, found = _checked(head, settings) if settings.cleaning is None else _cleaned(head, settings)
        ready.append(head)
        repairs += [{"file": head.name, **asdict(repair)} for repair in found]
    return _alike(ready, settings), repairs


def _checked(head: Recording, settings: Preprocessing) -> tuple[Recording, list[Repair]]:
    """Faults are only named, but a channel without values would cost every trial, and is left out."""
    kept = kept_channels(head, settings)
    every = channel_faults(head, range(len(head.channels)))
    faults = {head.channels[channel]: fault for channel, fault in every.items() if channel in kept}
    dead = [name for name, fault in faults.items() if fault == DEAD]
    if dead and (settings.channels is not None or settings.bipolar or len(dead) == len(kept)):
        raise BcibenchError(
            f"Most values of {listing(dead)} are missing in {head.name}. "
            "Choose other preprocessing.channels, or interpolate them with cleaning=channels."
        )
    repairs = [Repair(name, fault, LEFT_OUT if name in dead else KEPT) for name, fault in faults.items()]
    return _without(head, dead), repairs


def _cleaned(head: Recording, settings: Preprocessing) -> tuple[Recording, list[Repair]]:
    assert settings.cleaning is not None
    unwanted = [standard_name(str(name)) for name in settings.drop_channels or ()]
    wanted = [str(name) for name in settings.channels or ()]
    if settings.bipolar:
        wanted = [end for pair in wanted or settings.bipolar for end in pair.split("-")]
    head, repairs = settings.cleaning.apply(head, wanted, unwanted)
    kept = {head.channels[channel] for channel in kept_channels(head, settings)}
    repairs = [repair for repair in repairs if repair.channel in kept or repair.fault == EYES]
    dead = [repair.channel for repair in repairs if (repair.fault, repair.action) == (DEAD, KEPT)]
    return _without(head, dead), [replace(r, action=LEFT_OUT) if r.channel in dead else r for r in repairs]


def _alike(heads: list[Recording], settings: Preprocessing) -> list[Recording]:
    if settings.channels is not None or settings.bipolar or len(heads) == 1:
        return heads
    names = [[head.channels[channel] for channel in kept_channels(head, settings)] for head in heads]
    folded = set.intersection(*({name.lower() for name in own} for own in names))
    odd = list(dict.fromkeys(name for own in names for name in own if name.lower() not in folded))
    if not odd or len(odd) > len(folded):
        return heads
    note = f"Left out {listing(odd)}, which not every head of {heads[0].name} has."
    return [replace(_without(head, odd), notes=(*head.notes, note)) for head in heads]


def _without(head: Recording, names: Sequence[str]) -> Recording:
    rows = [row for row, name in enumerate(head.channels) if name not in names]
    if len(rows) == len(head.channels):
        return head
    return replace(head, signal=head.signal[rows], channels=tuple(head.channels[row] for row in rows))
