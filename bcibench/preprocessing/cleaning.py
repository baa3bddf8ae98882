"""Repairing one recording before it is filtered and cut. Nothing here reads an event or a label."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcibench.core.errors import check_flag
from bcibench.core.recording import Recording
from bcibench.dsp.electrodes import has_position, standard_name
from bcibench.preprocessing.bad_channels import channel_faults, interpolation_weights
from bcibench.preprocessing.eye_regression import eye_signals, regress_out

MISSING, EYES = "missing", "blinks and gaze"
KEPT, LEFT_OUT = "kept", "left out"
_FEWEST_TO_INTERPOLATE_FROM = 3


@dataclass(frozen=True)
class Repair:
    """What was wrong with a channel of one recording, and what was done about it."""

    channel: str
    fault: str
    action: str


@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """Bad channels are always repaired; `eyes` also removes blinks and gaze.

    Both are fitted to each recording as a whole, and so see the signal of its tested trials.
    """

    eyes: bool = False

    def __post_init__(self) -> None:
        check_flag("cleaning.eyes", self.eyes)

    def apply(
        self, recording: Recording, wanted: Sequence[str] = (), unwanted: Sequence[str] = ()
    ) -> tuple[Recording, list[Repair]]:
        """The cleaned recording, and what was done to it.

        Args:
            wanted: Channels to interpolate if it lacks them.
            unwanted: Channels that are neither repaired nor used to repair others.
        """
        judged = [channel for channel, name in enumerate(recording.channels) if name not in unwanted]
        faults = channel_faults(recording, judged) if judged else {}
        good = [channel for channel in judged if channel not in faults]
        if len(good) < max(len(faults), 1):  # too little is left to make up the rest from
            return recording, [Repair(recording.channels[c], fault, KEPT) for c, fault in faults.items()]
        absent = [
            name for name in dict.fromkeys(map(standard_name, wanted)) if name not in recording.channels
        ]
        absent = [name for name in absent if has_position(name)]
        names = (*recording.channels, *(absent if can_make_up(absent, recording.channels) else ()))
        faults |= dict.fromkeys(range(len(recording.channels), len(names)), MISSING)
        if not faults and not self.eyes:
            return recording, []
        signal = np.zeros((len(names), recording.signal.shape[-1]), np.float32)
        signal[: len(recording.channels)] = recording.signal
        repairs = _fill_in(signal, names, good, faults)
        if self.eyes:
            eyes, sources = eye_signals(recording, good)
            if sources:
                regress_out(signal, eyes, recording.sound_segments(good), recording.sfreq)
            repairs.append(Repair(" ".join(sources), EYES, "regressed out" if sources else KEPT))
        return replace(recording, signal=signal, channels=names, bad_channels=()), repairs


def can_make_up(absent: Sequence[str], present: Sequence[str]) -> bool:
    """Whether so many absent channels can be interpolated from those present."""
    return sum(map(has_position, present)) >= max(_FEWEST_TO_INTERPOLATE_FROM, 2 * len(absent))


def fill_in_weights(
    names: Sequence[str], good: list[int], faulty: list[int]
) -> tuple[dict[int, dict[int, float]], list[int]]:
    """For each faulty channel the weights of the good ones, and those that are interpolated and not just averaged."""
    placed = [channel for channel in good if has_position(names[channel])]
    targets = [c for c in faulty if has_position(names[c]) and len(placed) >= _FEWEST_TO_INTERPOLATE_FROM]
    weights = {channel: dict.fromkeys(good, 1 / len(good)) for channel in faulty}
    if targets:
        splines = interpolation_weights([names[c] for c in placed], [names[c] for c in targets])
        weights |= {c: dict(zip(placed, row, strict=True)) for c, row in zip(targets, splines, strict=True)}
    return weights, targets


def _fill_in(
    signal: np.ndarray, names: Sequence[str], good: list[int], faults: dict[int, str]
) -> list[Repair]:
    """Overwrite the faulty rows of `signal`."""
    weights, targets = fill_in_weights(names, good, list(faults))
    for channel, of_others in weights.items():
        signal[channel] = sum(weight * signal[other].astype(float) for other, weight in of_others.items())
    return [
        Repair(names[c], fault, "interpolated" if c in targets else "replaced by the mean of the others")
        for c, fault in faults.items()
    ]
