"""Preprocessing samples as they arrive. Nothing here looks ahead, so the size of the chunks cannot matter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bcibench.core.errors import BcibenchError, listing, warn
from bcibench.core.recording import Recording
from bcibench.decoders.trained import Trained
from bcibench.dsp import filters
from bcibench.preprocessing import continuous
from bcibench.preprocessing.bad_channels import channel_faults
from bcibench.preprocessing.cleaning import fill_in_weights

# No living signal holds every channel still for this long.
_FROZEN_SECONDS = 0.1
_SECONDS_TO_JUDGE_CHANNELS = 5


class CausalSignal:
    """The latest unbroken stretch of a source, as the decoder's training saw its signal.

    Damage, which is a missing value or a frozen signal, ends the stretch. The filters start afresh after it.

    Attributes:
        n_received: Samples of the source so far, damaged ones included.
        first: The source's sample at which the stretch began.
        n_filtered: The length of the stretch, at the decoder's rate.
    """

    def __init__(self, decoder: Trained, channels: Sequence[str], sfreq: float, n_kept: int) -> None:
        """`n_kept` samples stay at hand from one chunk to the next."""
        settings = replace(decoder.preprocessing, channels=decoder.channels)
        settings.check_rate(sfreq, "the stream")
        self._source = source = Recording("The stream", np.empty((len(channels), 0)), sfreq, tuple(channels))
        self._decoder, self._n_kept = decoder, n_kept
        self._kept = continuous.kept_channels(source, settings)
        self._reference = continuous.reference_channels(source, self._kept, settings)
        self._used = sorted({*self._kept, *self._reference})
        self._pairs = np.array(list(continuous.bipolar_pairs(source, settings).values()))
        self._sections = filters.iir_sections(sfreq, *settings.edges, settings.notches)
        self._ratio = filters.resampling_ratio(sfreq, decoder.sfreq)
        self._repair = None if settings.cleaning is None else _ChannelRepair(source, self._used)
        self._latest_sample = np.full((decoder.n_heads, len(self._used), 1), np.nan)
        self._n_repeats = np.zeros((decoder.n_heads, 1), int)
        self._is_damaged = self._repair is not None  # its opening needs no note
        self.n_received = 0
        self.restart()

    def restart(self) -> None:
        """The next sample does not continue the last."""
        self.first, self.n_filtered = self.n_received, 0
        self._filter_state: np.ndarray | None = None
        self._resampler = filters.CausalResampler(self._ratio)
        self._buffer = np.empty((self._decoder.n_heads * len(self._decoder.channels), 0), np.float32)

    def push(self, chunk: np.ndarray) -> Iterator[None]:
        """Takes (n_heads, n_channels, n_times) in microvolts, and yields each time that the stretch has grown."""
        expected = self._decoder.n_heads, len(self._source.channels)
        if chunk.shape[:-1] != expected:
            raise BcibenchError(
                f"A chunk must be (heads, channels) = {expected} by samples, not {chunk.shape}."
            )
        if self._repair is not None:
            chunk = self._repair.push(chunk)
        if not chunk.shape[-1]:
            return
        is_missing, is_frozen = ~np.isfinite(chunk[:, self._used]), self._frozen(chunk[:, self._used])
        is_damaged = is_missing.any(axis=(0, 1)) | is_frozen
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(is_damaged)) + 1, len(is_damaged)]):
            if is_damaged[start] and not self._is_damaged:
                self._note_damage(is_missing[..., start].any(axis=0))
            self._is_damaged = is_damaged[start]
            self.n_received += int(stop - start)
            if self._is_damaged:
                self.restart()
            else:
                self._extend(chunk[..., start:stop])
                yield

    def window(self, end: int, length: int) -> np.ndarray | None:
        """(1, n_heads, n_channels, length), up to sample `end` of the stretch; None if that is no longer here."""
        stop = self._buffer.shape[-1] - (self.n_filtered - end)
        if stop < length:
            return None
        return self._buffer[:, stop - length : stop].reshape(1, self._decoder.n_heads, -1, length)

    def time_of(self, end: int) -> float:
        """The seconds of the source that it takes to have `end` samples of the stretch."""
        return (self.first + self._resampler.inputs_needed(end)) / self._source.sfreq

    def place_of(self, seconds: float) -> int:
        """The sample of the stretch at this time of the source."""
        return round((round(seconds * self._source.sfreq) - self.first) * self._ratio)

    def _frozen(self, used: np.ndarray) -> np.ndarray:
        """(n_times,): whether any head has stood still for too long."""
        has_moved = (np.diff(used, prepend=self._latest_sample) != 0).any(axis=1)
        places = np.arange(used.shape[-1])
        n_repeats = places - np.maximum.accumulate(np.where(has_moved, places, -1 - self._n_repeats), axis=1)
        self._latest_sample, self._n_repeats = used[..., -1:], n_repeats[:, -1:]
        return n_repeats.max(axis=0) >= max(10, _FROZEN_SECONDS * self._source.sfreq)

    def _note_damage(self, is_missing: np.ndarray) -> None:
        names = [self._source.channels[channel] for channel in np.array(self._used)[is_missing]]
        if is_missing.all():
            damage = "Samples are missing"
        else:
            damage = f"{listing(names, 4)} has a missing value" if names else "The signal stands still"
        warn(
            f"{damage} at {self.n_received / self._source.sfreq:.3f} s. Decisions wait for a whole sound window."
        )

    def _extend(self, heads: np.ndarray) -> None:
        signal = heads[:, self._kept]
        if self._pairs.size:
            signal = heads[:, self._pairs[:, 0]] - heads[:, self._pairs[:, 1]]
        if self._reference:  # summed in a fixed order, which mean() would choose by the chunk's shape
            signal = signal - heads[:, self._reference].cumsum(axis=1)[:, -1:] / len(self._reference)
        flat = signal.reshape(len(self._buffer), -1)
        flat, self._filter_state = filters.filter_forward(self._sections, flat, self._filter_state)
        arrived = self._resampler.push(flat).astype(np.float32)
        self._buffer = np.hstack([self._buffer[:, -self._n_kept :], arrived])
        self.n_filtered += arrived.shape[-1]


class _ChannelRepair:
    """Judges the channels on the first seconds, which count as damage, and fills in the bad ones after them."""

    def __init__(self, source: Recording, channels: list[int]) -> None:
        self._source, self._channels = source, channels
        self._opening: list[np.ndarray] = []
        self._n_wanted = round(_SECONDS_TO_JUDGE_CHANNELS * source.sfreq)
        self._weights: dict[tuple[int, int], dict[int, float]] = {}

    def push(self, chunk: np.ndarray) -> np.ndarray:
        chunk, n_opening = chunk.copy(), min(self._n_wanted, chunk.shape[-1])
        if n_opening:
            self._opening.append(chunk[..., :n_opening].copy())
            self._n_wanted -= n_opening
            chunk[..., :n_opening] = np.nan  # nothing is decided on channels that have not been judged
            if not self._n_wanted:
                self._judge(np.concatenate(self._opening, axis=-1))
        for (head, channel), weights in self._weights.items():
            chunk[head, channel] = sum(weight * chunk[head, other] for other, weight in weights.items())
        return chunk

    def _judge(self, opening: np.ndarray) -> None:
        names = self._source.channels
        for head, signal in enumerate(opening):
            faults = channel_faults(replace(self._source, signal=signal), self._channels)
            good = [channel for channel in self._channels if channel not in faults]
            described = listing(f"{names[channel]} ({fault})" for channel, fault in faults.items())
            if len(good) < len(faults):
                warn(f"Too many channels are bad to fill them in: {described}. Check the cap.")
            elif faults:
                warn(f"From now on these are filled in from the other channels: {described}.")
                by_channel = fill_in_weights(names, good, list(faults))[0]
                self._weights |= {(head, channel): weights for channel, weights in by_channel.items()}
