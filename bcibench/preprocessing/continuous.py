"""Steps on one head's continuous signal: channels, reference, filters and rate."""

from collections.abc import Sequence

import numpy as np

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.recording import Recording
from bcibench.dsp import filters
from bcibench.dsp.electrodes import has_position, standard_name
from bcibench.preprocessing.settings import Preprocessing

# With fewer, the average is most of each channel's own signal: two channels would become mirror images.
_FEWEST_FOR_AVERAGE = 3
# The average of a smaller cap holds much of the rhythm that is to be decoded, and subtracting it costs accuracy.
_FEWEST_FOR_AUTO = 19


def channel_indices(available: Sequence[str], wanted: Sequence[str], source: str, advice: str) -> list[int]:
    index = {name.lower(): position for position, name in enumerate(available)}
    found = []
    for name in map(str, wanted):
        position = index.get(name.lower())
        position = index.get(standard_name(name).lower()) if position is None else position
        if position is None:
            raise BcibenchError(
                f"{source} has no channel '{name}'. Found: {listing(available, 70)}. {advice}"
            )
        found.append(position)
    return found


def bipolar_pairs(recording: Recording, settings: Preprocessing) -> dict[str, list[int]]:
    """Each pair that `channels` and `drop_channels` leave, with the positions of its two electrodes."""
    names = list(settings.bipolar or ())
    if names and settings.channels is not None:
        advice = "With preprocessing.bipolar, preprocessing.channels chooses among the pairs."
        names = [names[k] for k in channel_indices(names, settings.channels, "The bipolar montage", advice)]
    dropped = {str(name).lower() for name in settings.drop_channels or ()}
    return {
        name: channel_indices(
            recording.channels, name.split("-"), recording.name, "Edit preprocessing.bipolar."
        )
        for name in names
        if dropped.isdisjoint([name.lower(), *name.lower().split("-")])
    }


def kept_channels(recording: Recording, settings: Preprocessing) -> list[int]:
    """Positions of the channels that the settings keep, in their order; of bipolar pairs, their electrodes."""
    kept = list(range(len(recording.channels)))
    if settings.bipolar:
        kept = sorted({end for ends in bipolar_pairs(recording, settings).values() for end in ends})
    elif settings.channels is not None:
        advice = "Edit preprocessing.channels."
        kept = list(
            dict.fromkeys(channel_indices(recording.channels, settings.channels, recording.name, advice))
        )
    dropped = {standard_name(str(name)).lower() for name in settings.drop_channels or ()}
    kept = [position for position in kept if recording.channels[position].lower() not in dropped]
    if not kept:
        raise BcibenchError(f"No channel of {recording.name} is left. Check preprocessing.channels.")
    return kept


def takes_average(reference: object, channels: Sequence[str]) -> bool:
    """Whether this value of `preprocessing.reference` subtracts the average of these channels."""
    if reference == "auto":
        # "C3-A2" and "C4-A1" share two references. More second electrodes than that make a bipolar montage.
        is_bipolar = sum(map(has_position, {name.partition("-")[2] for name in channels})) > 2
        return len(channels) >= _FEWEST_FOR_AUTO and not is_bipolar
    return reference == "average" and len(channels) >= _FEWEST_FOR_AVERAGE


def reference_channels(recording: Recording, kept: Sequence[int], settings: Preprocessing) -> list[int]:
    """Positions of the channels whose mean is subtracted; they need not be among the kept ones."""
    if settings.bipolar or settings.reference in (None, "none"):
        return []
    if settings.reference in ("auto", "average"):
        return list(kept) if takes_average(settings.reference, [recording.channels[i] for i in kept]) else []
    names = [settings.reference] if isinstance(settings.reference, str) else settings.reference or []
    advice = "Set preprocessing.reference to auto, average, null or channel names."
    return channel_indices(recording.channels, names, recording.name, advice)


def filtered(signal: np.ndarray, sfreq: float, settings: Preprocessing) -> np.ndarray:
    """One unbroken stretch, (n_channels, n_times), through the band and notch filters."""
    if settings.filter == "fir":
        if settings.causal:
            raise BcibenchError("preprocessing.causal=true needs preprocessing.filter=butterworth.")
        signal = filters.filter_fir(signal, sfreq, *settings.edges)
        return filters.filter_both_ways(filters.iir_sections(sfreq, None, None, settings.notches), signal)
    sections = filters.iir_sections(sfreq, *settings.edges, settings.notches)
    if settings.causal:
        return filters.filter_forward(sections, signal)[0]
    return filters.filter_both_ways(sections, signal)
