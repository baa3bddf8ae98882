"""One stream's samples on an even grid, on which those that were lost stand as NaN."""

from collections import deque

import numpy as np

_RECENT_SECONDS = 2
# Until the usual jitter of the time stamps is known, only a larger jump counts as a loss.
_SETTLING_SECONDS, _SETTLING_TOLERANCE = 0.5, 0.2
# Stamps that vary by more than this tell when samples were sent. A sender can be late without losing any.
_EXACT_SECONDS, _LATE_SENDER_SECONDS = 5e-5, 0.1
_RATE_SECONDS, _RATE_TOLERANCE = 10, 0.03
# A longer pause is shortened to this, so that it fills neither the memory nor the disk.
_LONGEST_GAP_SECONDS = 60


class Timeline:
    """Samples are counted from 0 in the order of their arrival.

    A sample's *origin* is its time stamp less its place on the grid, in seconds. It stays the same but for
    jitter, and jumps where samples were lost.

    Attributes:
        end: The number of places that are filled.
        origin: The median of the recent origins, which is when place 0 lies on LSL's clock.
        jitter: Their range.
    """

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self._sfreq, self._buffer = sfreq, deque[np.ndarray]()
        self._no_samples = np.empty((n_channels, 0))
        self._origins = np.empty(0)
        self._opening: tuple[int, float] | None = (0, 0.0)  # the first place after any gap, and its origin
        self._start = self.end = 0
        self.origin = self.jitter = 0.0

    def add(self, signal: np.ndarray, stamps: np.ndarray) -> list[float]:
        """`signal` is (n_channels, n_samples). Returns the seconds of each gap that it reveals."""
        gaps = []
        while len(stamps):
            origins = stamps - (self.end + np.arange(len(stamps))) / self._sfreq
            n_even = self._count_even(origins)
            self._append(signal[:, :n_even], origins[:n_even])
            signal, stamps = signal[:, n_even:], stamps[n_even:]
            if len(stamps):
                gaps.append(float(origins[n_even] - self.origin))
                self.interrupt(gaps[-1])
        return gaps

    def interrupt(self, seconds: float = 0.0) -> None:
        """Leave a gap of at least one sample, after which the clock is taken afresh."""
        n_lost = max(1, round(min(seconds, _LONGEST_GAP_SECONDS) * self._sfreq))
        self._buffer.append(np.broadcast_to(np.nan, (len(self._no_samples), n_lost)))
        self.end += n_lost
        self._origins = np.empty(0)

    def other_rate(self) -> float | None:
        """Once, after the first unbroken seconds: the rate that their stamps give, if that is plainly another."""
        if self._opening is None or self.end - self._opening[0] < _RATE_SECONDS * self._sfreq:
            return None
        seconds, drift = (self.end - self._opening[0]) / self._sfreq, self._origins[-1] - self._opening[1]
        self._opening = None
        is_other = abs(drift) > _RATE_TOLERANCE * seconds and seconds + drift > 0
        return self._sfreq * seconds / (seconds + drift) if is_other else None

    def take(self, start: int, stop: int) -> np.ndarray:
        """(n_channels, stop - start). What lies before `stop` is forgotten, so the next `start` is no earlier."""
        taken = [self._no_samples]
        while self._start < stop:
            first = self._buffer.popleft()
            if first.shape[1] > stop - self._start:
                self._buffer.appendleft(first[:, stop - self._start :])
                first = first[:, : stop - self._start]
            taken.append(first[:, max(0, start - self._start) :])
            self._start += first.shape[1]
        return np.hstack(taken)

    def _count_even(self, origins: np.ndarray) -> int:
        """How many of these samples follow without a gap. A clock that leaps back by seconds counts as one."""
        known = np.r_[self._origins, origins]
        highest, lowest = np.maximum.accumulate(known), np.minimum.accumulate(known)
        spread = highest - lowest
        tolerance = np.where(
            spread < _EXACT_SECONDS, 0.5 / self._sfreq, spread.clip(min=_LATE_SENDER_SECONDS)
        )
        settling = slice(round(_SETTLING_SECONDS * self._sfreq))
        tolerance[settling] = np.maximum(tolerance[settling], _SETTLING_TOLERANCE)
        is_gap = (known[1:] > (highest + tolerance)[:-1]) | (np.diff(known) < -_RECENT_SECONDS)
        gaps = np.flatnonzero(is_gap) + 1 - len(self._origins)
        return int(gaps[gaps >= 0][0]) if (gaps >= 0).any() else len(origins)

    def _append(self, signal: np.ndarray, origins: np.ndarray) -> None:
        if len(origins):
            if self._opening is not None and not len(self._origins):
                self._opening = self.end, origins[0]
            self._buffer.append(signal)
            self.end += len(origins)
            self._origins = np.r_[self._origins, origins][-round(_RECENT_SECONDS * self._sfreq) :]
            self.origin, self.jitter = float(np.median(self._origins)), float(np.ptp(self._origins))
