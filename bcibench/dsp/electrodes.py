"""Electrode names and positions of the 10-05 system."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from bcibench.core.errors import BcibenchError, listing

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# Not in MNE's spherical montage; placed just below T9/T10 and TP9/TP10.
_EARS_AND_MASTOIDS = {
    "A1": (-1, 0, -0.3),
    "A2": (1, 0, -0.3),
    "M1": (-0.95, -0.31, -0.3),
    "M2": (0.95, -0.31, -0.3),
}
# MNE's sphere has the nasion on its equator. Ours has Fpz, T7 and Oz there, as most caps and papers do.
RIM_SPREAD = 90 / 72
_DECORATION = re.compile(r"^eeg[\s._:-]*|[\s_-]+(ref|le|avg|ar|car)$|[.\s]+$", re.IGNORECASE)


@cache
def _sites() -> dict[str, tuple[str, np.ndarray]]:
    """Lower-case name to standard name and unit vector."""
    import mne

    montage = mne.channels.make_standard_montage("spherical_1005")
    sites = {**montage.get_positions()["ch_pos"], **_EARS_AND_MASTOIDS}
    return {
        name.lower(): (name, spread_from_vertex(np.asarray(site, float), RIM_SPREAD))
        for name, site in sites.items()
    }


@cache
def _cap_sites(n_channels: int) -> dict[str, np.ndarray]:
    """Of one of BioSemi's caps, in the order of its sockets. Their sphere is ours."""
    import mne

    sites = mne.channels.make_standard_montage(f"biosemi{n_channels}").get_positions()["ch_pos"]
    suffix = f"_of_{n_channels}" if n_channels > 64 else ""
    return {name + suffix: site / np.linalg.norm(site) for name, site in sites.items()}


def cap_channels(n_channels: int) -> list[str]:
    """The sites of a BioSemi cap: 10-10 names up to 64, and beyond that such as `A1_of_128`."""
    return list(_cap_sites(n_channels))


def _position(channel: str) -> np.ndarray | None:
    if on_cap := re.fullmatch(r"[A-H]\d\d?_of_(128|160|256)", channel):
        return _cap_sites(int(on_cap[1])).get(channel)
    site = _sites().get(standard_name(channel).lower())
    return site[1] if site else None


def spread_from_vertex(sites: np.ndarray, factor: float) -> np.ndarray:
    """Unit vectors (..., 3) in the same direction from Cz as `sites`, at `factor` times the angle."""
    x, y, z = np.moveaxis(sites, -1, 0)
    polar, azimuth = factor * np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return np.stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1
    )


def standard_name(name: str) -> str:
    """`C3..`, `FP1`, `EEG C4-REF` and `T3` give `C3`, `Fp1`, `C4` and `T7`. Other names are only trimmed."""
    bare = _DECORATION.sub("", name.strip()).lower()
    site = _sites().get(_OLD_NAMES.get(bare, bare))
    return site[0] if site else name.strip()


def standard_names(names: Sequence[str], source: str) -> tuple[str, ...]:
    """Standard names for the channels of the file `source`, refusing two that mean one electrode."""
    seen: dict[str, str] = {}
    for name in names:
        standard = standard_name(name)
        if standard in seen:
            raise BcibenchError(
                f"{source} has channels '{seen[standard]}' and '{name}', which both mean {standard}. "
                "Rename one or leave it out."
            )
        seen[standard] = name
    return tuple(seen)


def has_position(channel: str) -> bool:
    return _position(channel) is not None


def positions(channels: Sequence[str]) -> np.ndarray:
    """Unit vectors, (n_channels, 3): x to the right ear, y to the nose, z through Cz."""
    unknown = [channel for channel in channels if not has_position(channel)]
    if unknown:
        raise BcibenchError(
            f"This method needs electrode positions, but these are not 10-05 names: {listing(unknown)}. "
            "Rename them, or leave them out with preprocessing.drop_channels."
        )
    return np.array([_position(channel) for channel in channels])


def mirror_order(channels: Sequence[str]) -> np.ndarray | None:
    """For each channel the position of its opposite (C4 for C3, Cz for Cz); None unless all have one."""
    if not channels or not all(map(has_position, channels)):
        return None
    sites = positions(channels)
    distances = np.linalg.norm(sites[:, None] * (-1, 1, 1) - sites, axis=-1)
    order = distances.argmin(axis=1)
    is_complete = distances.min(axis=1).max() < 1e-2 and (order != np.arange(len(order))).any()
    return order if is_complete else None
