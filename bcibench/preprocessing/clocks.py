"""Finding the offset and the drift between two amplifiers from the markers that both recorded."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcibench.core.recording import Event

TOLERANCE_SECONDS = 0.05
_MOST_DRIFT = 0.002  # seconds per second
_N_ANCHORS, _N_NEIGHBOURS, _GUESSES_PER_ANCHOR = 8, 16, 4
_LABEL_SPACING = 1e8  # seconds; each label is searched in a stretch of the time axis that is its own


@dataclass(frozen=True)
class ClockFit:
    """When a marker is at `t` on the second clock, it is at `offset + (1 + drift) * t` on the first.

    Attributes:
        first, second: (n_matches,), the positions of the markers that match, rising in `second`.
        residual: Seconds by which the worst of them misses.
        n_conflicts: Markers that coincide with one of another label, and with none of their own.
    """

    offset: float
    drift: float
    first: np.ndarray
    second: np.ndarray
    residual: float
    n_conflicts: int

    @property
    def n_matches(self) -> int:
        return len(self.first)

    def agrees_with(self, other: "ClockFit") -> bool:
        """Whether the two mostly pair the same markers."""
        own, theirs = (set(zip(fit.first, fit.second, strict=True)) for fit in (self, other))
        return 2 * len(own & theirs) > min(len(own), len(theirs))


class MarkerSequences:
    """The events of two heads, each in the order of time and not empty."""

    def __init__(self, first: Sequence[Event], second: Sequence[Event]) -> None:
        self._first, self._second = (np.array([e.time for e in own], float) for own in (first, second))
        codes = np.unique([event.label for event in (*first, *second)], return_inverse=True)[1]
        self._first_shifts, self._second_shifts = np.split(codes * _LABEL_SPACING, [len(first)])
        self._order = np.argsort(self._first + self._first_shifts, kind="stable")
        self._by_label = (self._first + self._first_shifts)[self._order]

    def fit_at(self, offset: float, drift: float = 0.0) -> ClockFit:
        """What matches if the clocks are related so."""
        expected = offset + (1 + drift) * self._second
        partners, misses = self._partners(expected, np.arange(len(expected)))
        close = np.flatnonzero(np.abs(misses) <= TOLERANCE_SECONDS)
        close = close[np.argsort(np.abs(misses[close]), kind="stable")]
        second = np.sort(close[np.unique(partners[close], return_index=True)[1]])
        coincides = np.abs(self._first[_nearest(self._first, expected)] - expected) <= TOLERANCE_SECONDS
        residual = float(np.abs(misses[second]).max(initial=0))
        return ClockFit(offset, drift, partners[second], second, residual, int(coincides.sum()) - len(close))

    def fits(self, likely_offset: float) -> list[ClockFit]:
        """A few markers are each tried against all of their label. The best guesses grow into fits."""
        found = []
        for anchor in np.unique(np.linspace(0, len(self._second) - 1, _N_ANCHORS).astype(int)):
            alike = np.flatnonzero(self._first_shifts == self._second_shifts[anchor])
            if not len(alike):
                continue
            distances = np.abs(self._second - self._second[anchor])
            outwards = np.argsort(distances, kind="stable")
            near, offsets = outwards[:_N_NEIGHBOURS], self._first[alike] - self._second[anchor]
            misses = self._partners(offsets[:, None] + self._second[near], near)[1]
            n_close = (np.abs(misses) <= TOLERANCE_SECONDS + _MOST_DRIFT * distances[near]).sum(axis=1)
            best = np.lexsort((np.abs(alike - anchor), -n_close))[:_GUESSES_PER_ANCHOR]
            guesses = sorted({*best, np.abs(offsets - likely_offset).argmin()})
            found += [self._grown(offsets[guess], outwards) for guess in guesses]
        return found

    def _grown(self, offset: float, outwards: np.ndarray) -> ClockFit:
        """Fits a line to ever more markers, so that drift never carries one beyond reach."""
        drift, size, known = 0.0, 1, self._second[outwards[:1]]
        while size < len(outwards):
            size *= 2
            markers = outwards[:size]
            times = self._second[markers]
            partners, misses = self._partners(offset + (1 + drift) * times, markers)
            beyond = np.abs(times - times.clip(known.min(), known.max()))
            close = np.abs(misses) <= TOLERANCE_SECONDS + _MOST_DRIFT * beyond
            gaps = self._first[partners] - times
            for _ in range(2):  # the second time without the markers that the first line shows to be strays
                if close.any():
                    known = times[close]
                    offset, drift = _line(known, gaps[close])
                    close &= np.abs(gaps - offset - drift * times) <= TOLERANCE_SECONDS
        return self.fit_at(offset, drift)

    def _partners(self, expected: np.ndarray, markers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For these markers of the second head, the first's nearest with that label, and how far it is."""
        wanted = expected + self._second_shifts[markers]
        nearest = _nearest(self._by_label, wanted)
        return self._order[nearest], self._by_label[nearest] - wanted


def _nearest(rising: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted)


def _line(times: np.ndarray, gaps: np.ndarray) -> tuple[float, float]:
    """Intercept and slope by least squares, with no more slope than clocks can have."""
    centred = times - times.mean()
    slope = np.clip(centred @ gaps / max(centred @ centred, 1e-9), -_MOST_DRIFT, _MOST_DRIFT)
    return float(gaps.mean() - slope * times.mean()), float(slope)
