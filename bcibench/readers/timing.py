"""The sampling rate and the gaps, from timestamps that may be rounded, jittered or in any unit."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs"), 1e-6),
    "ns": 1e-9,
}
_DAY = 86400.0
USUAL_RATES = np.array(
    [50, 64, 100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)  # fmt: skip
_RARER_RATES = (60, 62.5, 80, 120, 150, 173.61, 384, 1250, 2400, 2500, 4000, 4096, 4800, 5000)
# Rates that EEG is recorded at. They span less than a factor of 1000, so one unit of time at most fits.
LOWEST_RATE, _HIGHEST_RATE = 30.0, 5001.0
# A shorter loss moves a trial by less than heads are paired within, and is closed up.
_SHORTEST_GAP = 0.05
# The share of its rows that a wireless headset may plausibly lose.
MOST_LOST = 0.15
_CLOCK = r"(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,:]\d+)?)"


@dataclass(frozen=True)
class Timing:
    """What a column of timestamps says.

    Attributes:
        rate: Measured, in Hz.
        times: (n_times,) seconds, rising and free of jitter.
        breaks: The first sample after each gap or restart.
        restarts: Those of `breaks` where the clock went back.
        lost: Seconds missing in the gaps.
        n_skipped: Samples missing elsewhere, where the clock is exact enough to tell.
    """

    rate: float
    times: np.ndarray
    breaks: tuple[int, ...]
    restarts: tuple[int, ...]
    lost: float
    n_skipped: int = 0

    @property
    def nominal_rate(self) -> float:
        """The rate that the device was set to; its clock and the computer's never quite agree."""
        usual = float(USUAL_RATES[np.abs(USUAL_RATES - self.rate).argmin()])
        if abs(self.rate - round(self.rate)) < 1e-5 * self.rate:
            return float(round(self.rate))
        return usual if abs(self.rate / usual - 1) < 0.01 else round(self.rate, 2)

    def _is_usual(self) -> bool:
        return any(abs(self.rate / usual - 1) < 0.01 for usual in (*USUAL_RATES, *_RARER_RATES))

    def contradicts(self, sfreq: float) -> bool:
        """Whether no loss of rows could explain why the timestamps give another rate."""
        ratio = self.rate / sfreq
        return ratio > 1.5 or (self._is_usual() and not 1 - MOST_LOST < ratio < 1.1)

    def doubts(self, name: str) -> list[str]:
        """A note if the measured rate is far from any that amplifiers have."""
        if self._is_usual():
            return []
        above = USUAL_RATES[self.rate < USUAL_RATES]
        fitting = above[above * (1 - MOST_LOST) <= self.rate].tolist() or above[:1].tolist()
        losses = " or ".join(f"{1 - self.rate / usual:.0%} of {usual} Hz" for usual in fitting)
        lost = f", as if {losses} were lost" if fitting else ""
        return [
            f"The timestamps of {name} give {self.rate:.4g} Hz, which is no usual rate{lost}. "
            "Lost or repeated rows shift every frequency. If you know the device's rate, set dataset.sfreq."
        ]

    def notes(self, name: str, sfreq: float) -> list[str]:
        notes = []
        if abs(self.rate / sfreq - 1) > 0.02:
            notes.append(
                f"{name} was read at {sfreq:g} Hz, but its timestamps give {self.rate:.4g} Hz. "
                "Samples were lost, or the rate is wrong (dataset.sfreq)."
            )
        if self.n_skipped:
            notes.append(f"{name} lacks {self.n_skipped} scattered sample(s); the rest were joined up.")
        if self.breaks:
            notes.append(
                f"{name} has {len(self.breaks)} gap(s) in time, {self.lost:.2f} s in all, the first after "
                f"{self.breaks[0] / sfreq:.2f} s. No filter or trial crosses one."
            )
        return notes


def clock_seconds(cells: np.ndarray) -> np.ndarray:
    """Seconds for dates and times of day, NaN for other text.

    Only the time of day is read, so the order of day and month never has to be guessed.
    """
    parts = pd.Series(cells, dtype=object).astype(str).str.extract(_CLOCK)
    hours, minutes, seconds = (
        parts[i].str.replace("[,:]", ".", regex=True).to_numpy(float) for i in range(3)
    )
    stamps = 3600 * np.nan_to_num(hours) + 60 * minutes + seconds
    known = np.isfinite(stamps)
    # The clock wraps at midnight, at one o'clock if it has twelve hours, and hourly if it shows none.
    stamps[known] = np.unwrap(stamps[known], period=3600 if np.isnan(hours).all() else _DAY / 2)
    return stamps


def stated_tick(column: str, units: dict[str, str]) -> float | None:
    """Seconds per stored 1, where `units` or the end of the column's name states a unit of time."""
    in_name = "ms" if column.lower().endswith(("ms", "msec", "milliseconds")) else ""
    return SECONDS_PER.get((units.get(column) or in_name).lower())


def seconds_per_tick(stamps: np.ndarray, sfreq: float | None) -> float | None:
    """The unit of bare numbers in a time column; None if it cannot be told."""
    steps = np.diff(stamps)
    rising = steps[steps > 0]
    if not rising.size:
        return None
    step = steps[np.abs(steps) <= 3 * np.quantile(rising, 0.99, method="lower")].mean()
    if step <= 0:
        return None
    if np.median(steps) == 1 and abs(step - 1) < 0.01 and stamps[0] < 1e11:
        # Sample numbers, or milliseconds at 1000 Hz.
        return 1 / sfreq if sfreq else None
    low, high = (sfreq / 20, sfreq * 20) if sfreq else (LOWEST_RATE, _HIGHEST_RATE)
    # Spreadsheets count dates in days.
    ticks = [1.0, 1e-3, 1e-6, 1e-9, _DAY]
    return next((tick for tick in ticks if low <= 1 / (step * tick) <= high), None)


def fit_timing(stamps: np.ndarray) -> Timing | None:
    """From finite timestamps in seconds; None if they do not advance."""
    origin, elapsed = stamps[0], stamps - stamps[0]
    steps = np.diff(elapsed)
    if not (steps > 0).any():
        return None
    if exact := _exact_timing(origin, steps):
        return exact
    unusual = np.abs(steps) > 1.5 * np.quantile(steps[steps > 0], 0.99, method="lower")
    period = steps[~unusual].mean()
    if period <= 0:
        return None
    lag = elapsed - period * np.arange(len(elapsed))
    span = max(round(0.5 / period), 3)
    # Late packets catch up; a gap shifts every later stamp.
    breaks = [
        int(i)
        for i in np.flatnonzero(unusual & (np.abs(steps) > _SHORTEST_GAP)) + 1
        if abs(np.median(lag[i : i + span]) - np.median(lag[max(i - span, 0) : i])) > abs(steps[i - 1]) / 2
    ]
    pieces = [elapsed[start:stop] for start, stop in pairwise([0, *breaks, len(elapsed)])]
    ramps = [np.arange(len(piece)) - (len(piece) - 1) / 2 for piece in pieces]
    slope = sum(ramp @ piece for ramp, piece in zip(ramps, pieces, strict=True))
    if slope <= 0:
        return None
    period = slope / sum(ramp @ ramp for ramp in ramps)
    smooth: list[np.ndarray] = []
    for ramp, piece in zip(ramps, pieces, strict=True):
        times = period * ramp + uniform_filter1d(piece - period * ramp, 4 * span + 1)
        smooth.append(times + (max(smooth[-1][-1] + period - times[0], 0) if smooth else 0))
    restarts = tuple(i for i in breaks if steps[i - 1] < 0)
    lost = sum(max(steps[i - 1] - period, 0) for i in breaks)
    times = origin + np.maximum.accumulate(np.concatenate(smooth))
    return Timing(float(1 / period), times, tuple(breaks), restarts, float(lost))


def _exact_timing(origin: float, steps: np.ndarray) -> Timing | None:
    """For a clock without jitter, whose usual step is the period however many samples are lost."""
    usual = np.median(steps)
    # Steps of a millisecond may be no more than the clock's resolution.
    if usual < 1.1e-3:
        return None
    periods = steps / usual
    regular = np.abs(periods - 1) < 0.02
    skips = (np.abs(periods - np.rint(periods)) < 0.02 * periods) & (periods > 1.5)
    jumps = ~regular & (np.abs(steps) > _SHORTEST_GAP)
    if regular.mean() < 0.8 or not (regular | skips | jumps).all() or (steps[jumps] < 0).any():
        return None
    period = float(steps[regular].mean())
    breaks = tuple((np.flatnonzero(jumps) + 1).tolist())
    n_skipped = int(np.rint(periods[skips & ~jumps] - 1).sum())
    times = origin + np.append(0, np.cumsum(steps))
    return Timing(1 / period, times, breaks, (), float((steps[jumps] - period).sum()), n_skipped)
