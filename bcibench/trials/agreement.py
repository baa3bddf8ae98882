"""What can only be settled for a study as a whole, once each of its recordings has been read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcibench.core.errors import BcibenchError, listing, warn
from bcibench.dsp.electrodes import has_position
from bcibench.preprocessing.cleaning import MISSING, can_make_up
from bcibench.preprocessing.settings import Preprocessing
from bcibench.trials.accounts import Description

# The start of a span that reaches as far before the cue as anyone could ask.
EVER = -1e9


def agreed_blocks(descriptions: Sequence[Description]) -> bool:
    """Whether the study is one of long blocks, as most of its recordings are."""
    marked = [description for description in descriptions if description["n_trials"]]
    blocks = 2 * sum(description["blocks"] for description in marked) >= len(marked) > 0
    if others := [description["name"] for description in marked if description["blocks"] != blocks]:
        kind = "long blocks, cut into windows" if blocks else "cued trials"
        warn(f"Most recordings hold {kind}, so {listing(others, 3)} was read that way too (dataset.blocks).")
    return blocks


def agreed_epoch(descriptions: Sequence[Description], settings: Preprocessing) -> Preprocessing:
    """With `fit_epoch`, an epoch that the trials of the study can fill."""
    spans = np.array([description["span"] for description in descriptions if description["span"]])
    if not spans.size:
        return settings
    # The odd short file should lose its trial, and not shorten everyone's.
    first = float(np.quantile(spans[:, 0], 0.9, method="higher"))
    last = float(np.quantile(spans[:, 1], 0.1, method="lower"))
    sample = 1 / min(description["sfreq"] for description in descriptions)

    def fits(span: Sequence[float]) -> bool:
        return (
            span[0] > first - sample / 2
            and span[1] + settings.include_end * (first > EVER) * sample < last + sample / 2
        )

    if fits(settings.epoch) and fits(settings.baseline or settings.epoch):
        return settings
    held = "The trials " + (f"were stored from {first:g} to" if first > EVER else "end")
    held += f" {last:.4g} s after the cue"
    if not settings.fit_epoch:
        if not fits(settings.epoch) and all(description["rows"] for description in descriptions):
            warn(f"{held}, but preprocessing.epoch is {list(settings.epoch)}.")
        return settings
    start, stop = max(settings.epoch[0], first), min(settings.epoch[1], last)
    whole = (max(first, 0.0) if last > 1.5 * sample else first), last
    if stop - start < min(whole[1] - whole[0], settings.epoch[1] - settings.epoch[0]) / 2:
        start, stop = whole
    baseline = settings.baseline and (max(settings.baseline[0], first), min(settings.baseline[1], last))
    baseline = baseline if baseline and baseline[0] < baseline[1] else None
    warn(
        f"{held}, so preprocessing.epoch is [{start:g},{stop:.4g}] in place of {list(settings.epoch)}"
        + (", with no baseline." if settings.baseline and not baseline else ".")
    )
    return replace(
        settings,
        epoch=[start, stop],
        include_end=settings.include_end and stop + sample < last,
        baseline=baseline,
        window=settings.window and min(settings.window, stop - start),
    )


def agreed_channels(descriptions: Sequence[Description], settings: Preprocessing) -> Preprocessing:
    """The channels that every recording has. Cleaning makes up those that fewer than half lack."""
    filled = [description for description in descriptions if description["n_trials"]]
    counts = Counter(channel for description in filled for channel in description["channels"])
    invented = Counter(
        row["channel"] for d in descriptions for row in d["repairs"] if row["fault"] == MISSING
    )
    for channel, count in invented.items():
        if filled and count >= sum(description["shape"][1] for description in descriptions):
            raise BcibenchError(f"No recording has the channel '{channel}'. Edit preprocessing.channels.")
    rare = [channel for channel, count in counts.items() if count < len(filled)]
    if not rare:
        return settings
    usual = [channel for channel in rare if has_position(channel) and 2 * counts[channel] >= len(filled)]
    can_interpolate = settings.cleaning is not None and all(
        can_make_up([channel for channel in usual if channel not in d["channels"]], d["channels"])
        for d in filled
    )
    lost = [channel for channel in rare if not (can_interpolate and channel in usual)]
    lacking = [d["name"] for d in filled if not set(lost) <= set(d["channels"])]
    if len(lost) == len(counts):
        other = next(d for d in filled if set(d["channels"]) != set(filled[0]["channels"]))
        raise BcibenchError(
            f"The recordings have no channel in common: {filled[0]['name']} has {listing(filled[0]['channels'], 4)}, "
            f"and {other['name']} has {listing(other['channels'], 4)}. Name them alike with dataset.channel_names."
        )
    if lost:
        warn(
            f"Left out {listing(lost)}, which not every recording has (see {listing(lacking, 3)}), and used the "
            f"other {len(counts) - len(lost)} channels."
            + " cleaning=channels can interpolate missing ones."
            * (settings.cleaning is None)
        )
    return replace(settings, channels=[channel for channel in counts if channel not in lost])
