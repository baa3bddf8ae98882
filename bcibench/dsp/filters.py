"""Temporal filters and resampling along the last axis. Frequencies are in Hz."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

_BUTTERWORTH_ORDER = 4
_NOTCH_QUALITY = 30


def iir_sections(
    sfreq: float, low: float | None, high: float | None, notches: Sequence[float] = ()
) -> np.ndarray:
    """Second-order sections, (n_sections, 6), of an order-4 Butterworth and any notches below Nyquist."""
    return _designed(sfreq, low, high, tuple(notches)).copy()


@lru_cache  # each stored epoch is filtered on its own, which takes less time than the design
def _designed(sfreq: float, low: float | None, high: float | None, notches: tuple[float, ...]) -> np.ndarray:
    sections = [np.empty((0, 6))]
    if low or high:
        kind = "bandpass" if low and high else "highpass" if low else "lowpass"
        edges = (low, high) if low and high else low or high
        sections.append(signal.butter(_BUTTERWORTH_ORDER, edges, kind, fs=sfreq, output="sos"))
    sections += [signal.tf2sos(*signal.iirnotch(f, _NOTCH_QUALITY, sfreq)) for f in notches if f < sfreq / 2]
    return np.vstack(sections)


def filter_both_ways(sections: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Zero phase; the gain is that of one pass, squared."""
    if not len(sections):
        return data
    return signal.sosfiltfilt(sections, data, padlen=min(3 * (2 * len(sections) + 1), data.shape[-1] - 1))


def filter_forward(
    sections: np.ndarray, data: np.ndarray, state: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Filter (n_channels, n_times) causally; pass the returned state in with the next chunk."""
    if not len(sections) or not data.shape[-1]:
        return data, state
    if state is None:  # as if the first sample had always been there, so that an offset does not ring
        state = signal.sosfilt_zi(sections)[:, None, :] * data[None, :, :1]
    return signal.sosfilt(sections, data, zi=state)


def filter_fir(data: np.ndarray, sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    """A zero-phase Hamming-window FIR with MNE's default lengths, which follow EEGLAB's."""
    import mne

    return mne.filter.filter_data(data, sfreq, low, high, verbose="error")


def resampling_ratio(sfreq: float, target: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(4096)


def resample(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    if ratio == 1:
        return data
    return signal.resample_poly(data, ratio.numerator, ratio.denominator, axis=-1, padtype="mean")


class CausalResampler:
    """The filter of `resample`, fed chunk by chunk. It delays the signal by 10 samples of the lower rate."""

    _HALF_LENGTH, _BLOCK = 10, 512

    def __init__(self, ratio: Fraction) -> None:
        self._up, self._down = ratio.numerator, ratio.denominator
        self._history: np.ndarray | None = None
        self._n_in = self._n_out = 0
        if ratio != 1:
            longer = max(self._up, self._down)
            taps = signal.firwin(2 * self._HALF_LENGTH * longer + 1, 1 / longer, window=("kaiser", 5.0))
            self._phases = np.pad(taps, (0, -len(taps) % self._up)).reshape(-1, self._up).T
            self._phases /= self._phases.sum(axis=1, keepdims=True)  # so that an offset stays constant

    def inputs_needed(self, n_outputs: int) -> int:
        return (n_outputs - 1) * self._down // self._up + 1

    def push(self, data: np.ndarray) -> np.ndarray:
        """(n_channels, n_times) in; out come the samples at the new rate that it completes."""
        if self._up == self._down or not data.shape[-1]:
            return data
        depth = self._phases.shape[1]
        if self._history is None:
            self._history = np.repeat(data[:, :1], depth, axis=1)
        known, first = np.hstack([self._history, data]), self._n_in - depth
        self._n_in += data.shape[-1]
        newest, phases = np.divmod(
            np.arange(self._n_out, -(-self._n_in * self._up // self._down)) * self._down, self._up
        )
        output = np.empty((len(data), len(newest)))
        for start in range(0, len(newest), self._BLOCK):
            block = slice(start, start + self._BLOCK)
            recent = known.take(newest[block, None] - first - np.arange(depth), axis=1)
            output[:, block] = (recent * self._phases[phases[block]]).sum(axis=-1)
        self._history, self._n_out = known[:, -depth:], self._n_out + len(newest)
        return output
