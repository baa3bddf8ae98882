"""New training examples made from a batch of real ones. Trials outside the batch are never read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcibench.core.errors import BcibenchError
from bcibench.core.values import as_list
from bcibench.models.inputs import row_chunks

AUGMENTATIONS = ("mirror", "stitch", "shift", "sign")
# An ERP lies in the sign and timing of a waveform, and an SSVEP in a phase that runs through the trial.
BY_PARADIGM = {
    "imagery": AUGMENTATIONS,
    "state": ("stitch", "shift", "sign"),
    "erp": ("stitch",),
    "ssvep": (),
}
BY_LAYOUT = {"signal": AUGMENTATIONS, "spectrum": ("mirror", "stitch"), "image": ("stitch",), "vector": ()}
N_SEGMENTS = 4
MAX_SHIFT_SECONDS = 0.1
# Mirroring steadies spatial filters. With a few channels they need no help, and it hides real asymmetry.
_MIN_SERIES_TO_MIRROR = 8
# Without an evoked response the ratio is 1, give or take 0.2 even on a few channels.
_EVOKED_RATIO = 1.5


@dataclass(frozen=True)
class Mirror:
    """For each series the index of the one on the other side of the head, and the same for each class."""

    series: np.ndarray
    classes: np.ndarray


@dataclass(frozen=True)
class Augmenter:
    """Applies the augmentations `names`, always in the order of `AUGMENTATIONS`."""

    names: Sequence[str]
    rng: np.random.Generator
    sfreq: float | None = None
    mirror: Mirror | None = None

    def __call__(self, batch: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`batch` is (n_trials, ..., length) and scaled, `codes` its class indices. Both are overwritten."""
        for name in AUGMENTATIONS:
            if name in self.names:
                getattr(self, f"_{name}")(batch, codes)
        return batch, codes

    def _mirror(self, batch: np.ndarray, codes: np.ndarray) -> None:
        assert self.mirror is not None
        for trial in self._half(len(batch)):
            batch[trial] = batch[trial, self.mirror.series]
            codes[trial] = self.mirror.classes[codes[trial]]

    def _stitch(self, batch: np.ndarray, codes: np.ndarray) -> None:
        by_class = np.argsort(codes, kind="stable")
        for segment in np.array_split(batch, N_SEGMENTS, axis=-1)[1:]:
            segment[by_class] = segment[np.lexsort((self.rng.random(len(codes)), codes))]

    def _shift(self, batch: np.ndarray, codes: np.ndarray) -> None:
        assert self.sfreq is not None
        limit = max(1, round(MAX_SHIFT_SECONDS * self.sfreq))
        for trial, samples in zip(batch, self.rng.integers(-limit, limit + 1, len(batch)), strict=True):
            trial[:] = np.concatenate([trial[..., samples:], trial[..., :samples]], axis=-1)

    def _sign(self, batch: np.ndarray, codes: np.ndarray) -> None:
        for trial in self._half(len(batch)):
            batch[trial] *= -1

    def _half(self, n_trials: int) -> np.ndarray:
        return np.flatnonzero(self.rng.random(n_trials) < 0.5)


def choose_augmentations(
    asked: Sequence[str] | str,
    paradigm: str | None,
    layout: str,
    X: np.ndarray,
    codes: np.ndarray,
    sfreq: float | None,
    mirror: Mirror | None,
) -> tuple[str, ...]:
    """Those asked for, if they can work; for "auto", those that suit the paradigm and the training trials."""
    obstacles = {}
    if mirror is None:
        obstacles["mirror"] = (
            "it needs classes named left and right, and feature=time, psd or cpsd on 10-05 channels that "
            "each have their opposite"
        )
    if sfreq is None:
        obstacles["shift"] = "it needs sfreq, the sampling rate in Hz"
    for name in set(AUGMENTATIONS) - set(BY_LAYOUT[layout]):
        obstacles[name] = f"that cannot be done to the {layout} that this network reads"
    if asked != "auto":
        for name in as_list(asked):
            if name in obstacles:
                raise BcibenchError(f"model.augment names {name}, but {obstacles[name]}.")
        return tuple(as_list(asked))
    names = [name for name in BY_PARADIGM.get(str(paradigm), ()) if name not in obstacles]
    # A third class may differ from its mirror image.
    if mirror and (len(mirror.classes) > 2 or len(mirror.series) < _MIN_SERIES_TO_MIRROR):
        names = [name for name in names if name != "mirror"]
    if "sign" in names and classes_differ_in_waveform(X, codes):
        names = [name for name in names if name not in ("shift", "sign")]
    return tuple(names)


def find_mirror(opposite_series: Sequence[int] | None, n_series: int, classes: np.ndarray) -> Mirror | None:
    """None unless every series and class has a mirror image. `opposite_series` is that of one head."""
    names = [str(name).lower() for name in classes]
    opposites = [n.replace("left", "right") if "left" in n else n.replace("right", "left") for n in names]
    if opposite_series is None or opposites == names or set(opposites) != set(names):
        return None
    head_starts = np.arange(0, n_series, len(opposite_series))
    series = np.add.outer(head_starts, opposite_series).ravel()
    return Mirror(series, np.array([names.index(name) for name in opposites]))


def classes_differ_in_waveform(X: np.ndarray, codes: np.ndarray) -> bool:
    """Whether the classes' average signals differ by more than chance, as with an evoked response.

    It is the F ratio of a one-way analysis of variance, averaged over the channels and samples of X,
    (n_trials, n_channels, n_times).
    """
    counts = np.bincount(codes)
    n_classes = np.count_nonzero(counts)
    mean = X.mean(axis=0, dtype=float)
    sums, total = np.zeros((len(counts), mean.size)), np.zeros(mean.size)
    for rows in row_chunks(X):
        centred = (X[rows] - mean).reshape(-1, mean.size)
        sums += np.eye(len(counts))[codes[rows]].T @ centred
        total += np.square(centred).sum(axis=0)
    between = (np.square(sums) / np.maximum(counts, 1)[:, None]).sum(axis=0)
    within = total - between
    varies = within > 1e-9 * total
    if not varies.any():
        return False
    ratio = between[varies] / within[varies] * (len(X) - n_classes) / (n_classes - 1)
    return bool(ratio.mean() > _EVOKED_RATIO)
