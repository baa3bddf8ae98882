"""Finding files that hold the same signal, in another unit or format, or as a piece of a longer one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bcibench.dsp import fingerprints

_FEWEST_LANDMARKS = 3
# Of a file's landmarks: those that lie in another file, all at one distance. Rounding changes many of them.
_SHARE_OF_A_COPY = 0.25
# Of the landmarks of a long signal, one in this many is kept. The hash decides, so a copy keeps the same ones.
_THINNING, _FEW_LANDMARKS = 7, 100


def landmarks_of(signal: np.ndarray) -> np.ndarray:
    """(2, n_landmarks), the sample and the hash of each, from (n_channels, n_times)."""
    energies = np.nan_to_num(fingerprints.energy(signal))
    found = fingerprints.landmarks(energies[None], spacing=1)[1:, :-1].astype(np.int64)
    if found.shape[1] > _FEW_LANDMARKS:
        found = found[:, found[1] % _THINNING == 0]
    # A hash that recurs is a waveform such as hum, which any recording may hold.
    _, first, counts = np.unique(found[1], return_index=True, return_counts=True)
    return found[:, first[counts == 1]]


def originals(landmarks: Sequence[np.ndarray]) -> dict[int, int]:
    """For each signal that an earlier one holds too, its position and that of the earlier one."""
    sizes = np.array([own.shape[1] for own in landmarks])
    if not sizes.any():
        return {}
    samples, hashes = np.hstack(landmarks)
    files = np.repeat(np.arange(len(landmarks)), sizes)
    _, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
    earliest = first[inverse]
    matches = pd.DataFrame({"file": files, "original": files[earliest], "lag": samples - samples[earliest]})
    counts = matches[matches["file"] != matches["original"]].value_counts()
    thinned = np.bincount(files, hashes % _THINNING == 0, len(sizes))
    found: dict[int, int] = {}
    for (file, original, _), count in counts[counts >= _FEWEST_LANDMARKS].items():
        n_possible = thinned[file] if thinned[original] == sizes[original] else sizes[file]
        if count >= _SHARE_OF_A_COPY * n_possible:
            found.setdefault(int(file), int(original))
    return found
