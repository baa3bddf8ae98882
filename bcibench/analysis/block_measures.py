"""What is measured in one block of practice. Trials are (n_trials, n_channels, n_times), in microvolts."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.signal import detrend

from bcibench.core.errors import BcibenchError
from bcibench.dsp import covariance, spectra
from bcibench.dsp.connectivity import dtf, fit_mvar
from bcibench.dsp.neighbours import cross_laplacian

# By measure, band or class, and place or quantity: ("power", "theta", "left central").
Measures = dict[tuple[str, str, str], float]

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 12), "beta": (13, 30), "gamma": (30, 40)}
MRCP_BAND, MRCP_EPOCH, MRCP_CHANNEL = (0.4, 3.0), (-1.0, 1.0), "Cz"
# Per zone the left region, the midline one, and the left channels that only connectivity takes in.
_ZONES = {
    "frontocentral": ("AF3 F1 F3 F5 FC1 FC3 FC5", "Fz FCz", "AF7 F7 FT7"),
    "central": ("C1 C3 C5", "Cz", "T7"),
    "posterior": ("CP1 CP3 CP5 P1 P3 P5 PO3", "Pz POz", "TP7 P7 PO7 O1 Oz"),
}
_SEGMENT_SECONDS, _OVERLAP_SECONDS = 2.0, 0.125
_SAMPLES_PER_COEFFICIENT = 10
_PEAK_REACH = _SLOPE_SECONDS = 0.5


def _mirrored(names: str) -> str:
    return re.sub(r"\d", lambda digit: str(int(digit[0]) + 1), names)


def _present(groups: dict[str, str], channels: Sequence[str]) -> dict[str, list[int]]:
    found = {
        name: [i for i, c in enumerate(channels) if c in names.split()] for name, names in groups.items()
    }
    return {name: indices for name, indices in found.items() if indices}


def regions(channels: Sequence[str]) -> dict[str, list[int]]:
    """The positions in `channels` of those of the nine regions that have any."""
    groups: dict[str, str] = {}
    for zone, (left, midline, _) in _ZONES.items():
        groups |= {f"left {zone}": left, f"midline {zone}": midline, f"right {zone}": _mirrored(left)}
    return _present(groups, channels)


def zones(channels: Sequence[str]) -> dict[str, list[int]]:
    sides = {zone: " ".join(names) for zone, names in _ZONES.items()}
    return _present({zone: f"{names} {_mirrored(names)}" for zone, names in sides.items()}, channels)


def spatial_filter(channels: Sequence[str], sharpen: bool = True) -> np.ndarray:
    """The common average, then each channel less its neighbours' mean, or plus it; (n_channels, n_channels)."""
    identity, laplacian = np.eye(len(channels)), cross_laplacian(channels)
    average = identity - (1 / len(channels) if len(channels) > 2 else 0)
    return (laplacian if sharpen else 2 * identity - laplacian) @ average


def largest_swing(trials: np.ndarray, sfreq: float) -> np.ndarray:
    """Each trial's largest peak-to-peak amplitude in any channel and second, (n_trials,)."""
    seconds = np.array_split(detrend(trials), max(1, round(trials.shape[-1] / sfreq)), axis=-1)
    return np.max([np.ptp(second, axis=-1).max(-1) for second in seconds], axis=0)


def band_power(trials: np.ndarray, sfreq: float, places: dict[str, list[int]]) -> Measures:
    """The natural log of the mean Welch density, for each band below Nyquist and each place."""
    n_fft = round(_SEGMENT_SECONDS * sfreq)
    length = min(n_fft, trials.shape[-1])
    step = max(1, length - round(_OVERLAP_SECONDS * sfreq))
    freqs, coefficients = spectra.segment_spectra(
        trials, sfreq, length=length, step=step, n_fft=n_fft, taper="hamming", detrend=True
    )
    density, found = spectra.power_density(coefficients).mean(0), {}
    for band, (low, high) in _bands(sfreq).items():
        in_band = density[:, (freqs >= low - 1e-9) & (freqs <= high + 1e-9)]
        for place, indices in places.items():
            power = in_band[indices].mean()
            found["power", band, place] = np.log(power) if power > 0 else np.nan
    return found


def directed_flow(trials: np.ndarray, sfreq: float, places: dict[str, list[int]], order: int) -> Measures:
    """The mean DTF from the channels of each place to those of each, fitted on these channels alone."""
    owners = np.repeat(list(places), [len(indices) for indices in places.values()])
    signal = trials[:, np.concatenate(list(places.values()))]
    n_samples = len(signal) * (signal.shape[-1] - order)
    if n_samples < (needed := _SAMPLES_PER_COEFFICIENT * len(owners) * order):
        raise BcibenchError(
            f"a block needs {needed} clean samples for {len(owners)} channels at analysis.order={order}. "
            "Lower the order, or widen preprocessing.epoch"
        )
    spread = covariance.empirical(signal).mean(0)
    if (rank := covariance.column_space(spread).shape[1]) < len(owners):
        raise BcibenchError(
            f"its {len(owners)} channels span only {rank} dimensions after the spatial filter. It needs "
            "channels outside its zones too, and no flat or repeated ones"
        )
    # The DTF depends on each channel's scale.
    model, found = fit_mvar(signal / np.sqrt(np.diag(spread))[:, None], order), {}
    for band, (low, high) in _bands(sfreq).items():
        flow = dtf(model, np.arange(low, high + 1), sfreq)
        for source in places:
            for target in places:
                links = np.outer(owners == source, owners == target) & ~np.eye(len(owners), dtype=bool)
                if links.any():
                    found["dtf", band, f"{source} to {target}"] = flow[links].mean()
    return found


def potential(wave: np.ndarray, times: np.ndarray, label: str) -> Measures:
    """The negative peak of an averaged wave: depth (uV), latency (s) and the slope that leads to it (uV/s)."""
    near = np.flatnonzero(np.abs(times) <= _PEAK_REACH)
    peak = near[wave[near].argmin()]
    before = (times >= times[peak] - _SLOPE_SECONDS) & (times <= times[peak])
    slope = np.polyfit(times[before], wave[before], 1)[0]
    values = {"depth": wave[peak], "latency": times[peak], "slope": slope}
    return {("mrcp", label, name): float(value) for name, value in values.items()}


def _bands(sfreq: float) -> dict[str, tuple[int, int]]:
    return {name: band for name, band in BANDS.items() if band[1] < sfreq / 2}
