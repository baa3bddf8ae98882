"""Recognising a stretch of signal again after it was shifted, rescaled or rounded."""

import zlib

import numpy as np
from scipy import fft, ndimage

# A hash says which of these many points, at each of these distances, holds the more energy: 64 bits.
_N_POINTS, _DISTANCES = 24, (1, 2, 5)
_PEAK_REACH = 4  # in points
_FEWEST_BINS = 8


def energy(signals: np.ndarray) -> np.ndarray:
    """The squared slope, summed over channels: (..., n_channels, n_times) to (..., n_times - 1).

    Offsets, signs and the order of the channels do not change it.
    """
    slopes = np.diff(signals)
    return np.einsum("...ct,...ct->...t", slopes, slopes)


def landmarks(energies: np.ndarray, spacing: int) -> np.ndarray:
    """(3, n_landmarks) as int64: the row of `energies`, the sample and a hash of each.

    Landmarks are the peaks of the energy, so two copies have the same ones however they are cut. Each row
    also gets one for its exact values.

    Args:
        spacing: Samples between the points of a hash; about half a period of the fastest activity.
    """
    is_peak = energies == ndimage.maximum_filter1d(energies, 2 * _PEAK_REACH * spacing + 1)
    offsets = (np.arange(_N_POINTS) - _N_POINTS // 2) * spacing
    is_peak[:, : -offsets[0]] = is_peak[:, -offsets[-1] :] = False
    rows, samples = np.nonzero(is_peak & (energies > 0))
    points = energies[rows[:, None], samples[:, None] + offsets]
    bits = np.hstack([points[:, distance:] > points[:, :-distance] for distance in _DISTANCES])
    hashes = np.ascontiguousarray(np.packbits(bits, axis=1)).view(np.int64).ravel()
    exact = [zlib.crc32(row.tobytes()) for row in energies]
    return np.hstack([[rows, samples, hashes], [np.arange(len(exact)), np.zeros(len(exact), int), exact]])


def overlapping_slopes(first: np.ndarray, second: np.ndarray, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of two (n_channels, n_times) where they meet, if sample `lag` of `first` is sample 0 of `second`."""
    n_shared = first.shape[-1] - abs(lag)
    return np.diff(first[:, max(lag, 0) :][:, :n_shared]), np.diff(second[:, max(-lag, 0) :][:, :n_shared])


def mismatch(first: np.ndarray, second: np.ndarray, band: tuple[float, float]) -> float:
    """0 for copies and about 1 for unrelated signals, both (n_channels, n_times).

    Every sample and every frequency counts the same, so that neither a spike nor hum can make two signals alike.

    Args:
        band: The frequencies that hold signal, as shares of the sampling rate.
    """
    # Each channel meets the one most like it, so that neither their order nor their signs matter.
    products = first @ second.T / np.maximum(np.linalg.norm(second, axis=-1), 1e-30)
    partners = np.abs(products).argmax(axis=1)
    second = second[partners] * np.sign(products[np.arange(len(first)), partners])[:, None]
    if not (is_live := first.any(axis=-1) & second.any(axis=-1)).any():
        return 1.0
    first, second = first[is_live], second[is_live]
    agreement = 1 - 2 * np.mean(np.sign(first) * np.sign(second) < 0)
    frequencies, taper = fft.rfftfreq(first.shape[-1]), np.hanning(first.shape[-1])
    if (inside := (frequencies >= band[0]) & (frequencies <= band[1])).sum() >= _FEWEST_BINS:
        cross = (fft.rfft(first * taper) * fft.rfft(second * taper).conj())[:, inside]
        agreement = min(agreement, np.cos(np.angle(cross)).mean())
    return float(1 - agreement)


def mismatch_with_itself(signal: np.ndarray, band: tuple[float, float]) -> float:
    """The `mismatch` of (n_channels, n_times) with itself one period later, which is low if it is periodic."""
    n_times = signal.shape[-1]
    products = fft.irfft((np.abs(fft.rfft(signal, 2 * n_times)) ** 2).sum(axis=0))[: n_times // 2]
    if not (products < 0).any():
        return 1.0
    # The period lies beyond the first change of sign.
    first = int((products < 0).argmax())
    period = first + int(products[first:].argmax())
    return mismatch(signal[:, period:], signal[:, :-period], band)
