"""A stretch of every trial, or some of the channels, without preprocessing again."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from bcibench.core.digests import digest
from bcibench.core.trials import Trials
from bcibench.trials.store import TrialStore


@dataclass(frozen=True, kw_only=True)
class TrialPart(TrialStore):
    """The part of `whole` that its own `channels`, `tmin` and `n_times` describe. The trials are the same.

    Attributes:
        subtracts_average: Whether the part's channels are re-referenced to their own average.
    """

    whole: TrialStore
    subtracts_average: bool = False

    @classmethod
    def of(cls, whole: TrialStore, **changes: Any) -> "TrialPart":
        shared = {field.name: getattr(whole, field.name) for field in fields(TrialStore)}
        return cls(**shared | changes, whole=whole)

    def trials(self, subject: str) -> Trials:
        trials, first = self.whole.trials(subject), round((self.tmin - self.whole.tmin) * self.sfreq)
        picks = [trials.channels.index(channel) for channel in self.channels]
        data = trials.data[:, :, picks, first : first + self.n_times]
        if self.subtracts_average:
            data = data - data.mean(axis=2, keepdims=True)
        return replace(trials, data=data, channels=self.channels, tmin=self.tmin)

    def content_key(self, subject: str) -> str:
        part = self.channels, self.tmin, self.n_times, self.subtracts_average
        return digest(self.whole.content_key(subject), part)


def stretch(store: TrialStore, first: int, n_times: int) -> TrialPart:
    """`n_times` samples of each trial, from its sample `first`."""
    return TrialPart.of(store, tmin=store.tmin + first / store.sfreq, n_times=n_times)


def cap(store: TrialStore, channels: Sequence[str], subtracts_average: bool) -> TrialPart:
    """These channels alone, as a smaller cap would have recorded them."""
    return TrialPart.of(store, channels=tuple(channels), subtracts_average=subtracts_average)
