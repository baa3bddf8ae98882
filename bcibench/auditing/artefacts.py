"""What `eyes` and `muscle` share: decoding from a band and electrodes where the brain says little."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcibench.auditing.audited_run import AuditedRun, Finding
from bcibench.auditing.label_shuffles import decode
from bcibench.core.errors import BcibenchError, listing
from bcibench.dsp.electrodes import has_position, positions
from bcibench.features.base import Feature
from bcibench.preprocessing.alignment import Alignment
from bcibench.preprocessing.continuous import kept_channels

# In head radii above the ring through Fpz, T7 and Oz. The next row of the 10-10 system is above 0.2.
RIM_HEIGHT = 0.1


@dataclass(frozen=True, kw_only=True)
class Probe:
    """A decoder of an artefact.

    Attributes:
        activity, place, suspect: The words for its sentences.
        is_there: Takes a unit vector, as `electrodes.positions` gives them.
        band, notch, resample: As in `Preprocessing`.
        from_cue: Start at the cue even if the audited epoch starts later.
    """

    activity: str
    place: str
    suspect: str
    is_there: Callable[[np.ndarray], bool]
    feature: Feature
    band: tuple[float, float | None]
    notch: Sequence[float] = ()
    resample: float | None = None
    alignment: Alignment | None = None
    from_cue: bool = False

    def check(self, audited: AuditedRun) -> Finding:
        recording = audited.first_recording
        known = [name for name in recording.channels if has_position(name)]
        if not known:
            return Finding("skipped", f"No channel has a 10-05 name, so none is known to lie {self.place}.")
        channels = [name for name in known if self.is_there(positions([name])[0])]
        if not channels:
            return Finding("skipped", f"No electrode lies {self.place}.")
        try:
            return self._decode(audited, channels)
        except BcibenchError:
            # The run may leave channels out because some files lack them, or have gaps in them.
            kept = {recording.channels[k] for k in kept_channels(recording, audited.store.preprocessing)}
            if kept >= set(channels) or kept.isdisjoint(channels):
                raise
            return self._decode(audited, [name for name in channels if name in kept])

    def _decode(self, audited: AuditedRun, channels: list[str]) -> Finding:
        original = audited.store.preprocessing
        start, stop = original.epoch
        if self.from_cue and not (original.phases or audited.first_recording.blocks):
            start = min(start, 0)
        settings = replace(
            original,
            epoch=(start, stop),
            band=self.band,
            filter="butterworth",
            causal=False,
            notch=list(self.notch),
            resample=self.resample,
            reference=None,
            bipolar=None,
            channels=channels,
            drop_channels=None,
            reject=None,
            window=original.window if audited.first_recording.blocks else None,
        )
        store = audited.open(audited.store.dataset, settings)
        # Trials that the run rejected cannot have raised its score.
        evidence = decode(audited, audited.probe(self.feature, self.alignment), store, only=audited.trials)
        electrodes = {end for name in audited.store.channels for end in name.split("-")}  # pairs too
        sees_band = self._sees_band(audited)
        seen = [name for name in channels if name in electrodes]
        amount = "all" if seen == channels else len(seen) or "none"
        sight = (
            f"The pipeline {'passes' if sees_band else 'filters out'} that band "
            f"{'and' if sees_band == bool(seen) else 'but'} reads {amount} of those channels."
        )
        where = f"{self.activity} {self.place}"
        finding = evidence.finding(
            "warn",
            f"{where} ({listing(channels, 7)}) predicts the class: suspect {self.suspect}. {sight}",
            f"{where} does not clearly predict the class. {sight}",
        )
        return replace(finding, details={"channels": channels, "sees_band": sees_band, "sees_channels": seen})

    def _sees_band(self, audited: AuditedRun) -> bool:
        low, high = audited.store.preprocessing.edges
        return (low or 0) < (self.band[1] or np.inf) and (high or audited.store.sfreq / 2) > self.band[0]
