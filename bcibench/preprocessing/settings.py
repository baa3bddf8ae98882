"""The settings that turn a recording into trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number
from bcibench.preprocessing.cleaning import Cleaning


@dataclass(frozen=True, kw_only=True)
class Preprocessing:
    """Frequencies are in Hz, times in seconds and amplitudes in microvolts. See conf/preprocessing."""

    band: Sequence[float | None] | None = (8, 30)
    filter: str = "butterworth"
    causal: bool = False
    notch: float | Sequence[float] | None = None
    resample: float | None = None
    reference: str | Sequence[str] | None = "average"
    channels: Sequence[str] | None = None
    drop_channels: Sequence[str] | None = None
    epoch: Sequence[float] = (0.5, 3.0)
    include_end: bool = False
    window: float | None = None
    step: float | None = None
    phases: int | None = None
    reject: float | None = None
    clean_baseline: bool = False
    baseline: Sequence[float] | None = None
    extend_to: float | None = None
    fit_epoch: bool = False
    fit_band: bool = False
    bipolar: Sequence[str] | None = None
    typical_minute: bool = False
    cleaning: Cleaning | None = None

    def __post_init__(self) -> None:
        if isinstance(self.cleaning, dict):  # as a saved decoder holds it
            object.__setattr__(self, "cleaning", Cleaning(**self.cleaning))
        check_choice("preprocessing.filter", self.filter, ("butterworth", "fir"))
        for key in ("causal", "include_end", "clean_baseline", "fit_epoch", "fit_band", "typical_minute"):
            check_flag(f"preprocessing.{key}", getattr(self, key))
        if self.band is not None:
            _check_range("band", self.band, "[8,30]", open_ended=True)
        if self.epoch is not None:  # None is as stored, and is filled in once a recording has been read
            _check_range("epoch", self.epoch, "[0.5,3]", open_ended=False)
        if self.baseline is not None:
            _check_range("baseline", self.baseline, "[-0.2,0]", open_ended=False)
        for key in ("resample", "window", "step", "extend_to", "reject"):
            if getattr(self, key) is not None:
                check_number(f"preprocessing.{key}", getattr(self, key), above=0)
        for frequency in self.notches:
            check_number("preprocessing.notch", frequency, above=0)
        if self.phases is not None:
            check_number("preprocessing.phases", self.phases, 2, integer=True)
        for key in ("channels", "drop_channels"):
            if not isinstance(getattr(self, key), list | tuple | None):
                raise BcibenchError(f"preprocessing.{key} must be a list of names, such as [C3,Cz,C4].")
        if self.bipolar is not None:
            _check_pairs(self.bipolar)
        if self.resample is not None:
            self.check_rate(self.resample, "preprocessing.resample")

    @property
    def edges(self) -> tuple[float | None, float | None]:
        """The pass band; None where it is open."""
        return (self.band[0] or None, self.band[1]) if self.band is not None else (None, None)

    @property
    def notches(self) -> list[float]:
        if self.notch is None:
            return []
        return list(self.notch) if isinstance(self.notch, list | tuple) else [self.notch]  # type: ignore[list-item]

    def epoch_samples(self, sfreq: float) -> tuple[int, int]:
        """The first sample of a trial, counted from its cue, and the number of samples."""
        start, stop = self.epoch
        return round(start * sfreq), round((stop - start) * sfreq) + self.include_end

    def baseline_samples(self, sfreq: float) -> tuple[int, int] | None:
        """The same for the baseline, which may lie outside the trial."""
        if self.baseline is None:
            return None
        start, stop = self.baseline
        return round(start * sfreq), max(1, round((stop - start) * sfreq))

    def check_rate(self, sfreq: float, source: str) -> None:
        for edge in self.edges:
            if edge is not None and edge >= sfreq / 2:
                raise BcibenchError(
                    f"preprocessing.band reaches {edge:g} Hz, but the rate of {source} is {sfreq:g} Hz. "
                    f"Keep the band below its Nyquist frequency, {sfreq / 2:g} Hz."
                )


def _check_pairs(pairs: Any) -> None:
    for pair in pairs if isinstance(pairs, list | tuple) and pairs else [None]:
        ends = str(pair).lower().split("-")
        if len(ends) != 2 or not all(ends) or ends[0] == ends[1]:
            raise BcibenchError(
                f"preprocessing.bipolar is {pairs!r}, but must list pairs of channels, such as [F3-C3,C3-P3]."
            )


def _check_range(key: str, value: Any, example: str, open_ended: bool) -> None:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise BcibenchError(f"preprocessing.{key} is {value!r}, but must be two numbers, such as {example}.")
    for end in value:
        if end is not None or not open_ended:
            check_number(f"An end of preprocessing.{key}", end, 0 if open_ended else -float("inf"))
    if None not in value and value[0] >= value[1]:
        raise BcibenchError(f"preprocessing.{key} is {list(value)}, but its first number must be the lower.")
