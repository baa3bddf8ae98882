"""Setting part of a training fold aside, to decide when training stops."""

import zlib
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError


def validation_rows(
    codes: np.ndarray, groups: Any, share: float, rng: np.random.RandomState | None
) -> np.ndarray:
    """Mark whole groups that hold about `share` of the rows; (n_rows,), bool.

    No row is marked if each group is too large to spare (over twice `share`, as with two runs) or holds
    the last rows of a class.

    Args:
        codes: (n_rows,), class indices.
        groups: (n_rows,), or None to make each row a group.
        rng: Draws the groups. With None, the last ones are taken.
    """
    n_rows = len(codes)
    groups = np.arange(n_rows) if groups is None else np.asarray(groups)
    if groups.shape != (n_rows,):
        raise BcibenchError(f"There are {n_rows} trials, but groups has shape {groups.shape}.")
    names, first_rows, group_of_row = np.unique(groups, return_index=True, return_inverse=True)
    counts = np.zeros((len(names), codes.max() + 1), dtype=int)
    np.add.at(counts, (group_of_row, codes), 1)
    if rng is None:
        order = np.argsort(-first_rows)
    else:
        # Mixing in the names gives folds that share a seed different validation subjects.
        seed = [rng.randint(2**31), zlib.crc32(repr(names.tolist()).encode())]
        order = _interleave_classes(np.random.default_rng(seed).permutation(len(names)), counts)
    wanted, n_taken, left, taken = share * n_rows, 0, counts.sum(axis=0), []
    for group in order:
        size = counts[group].sum()
        nearer = n_taken + size / 2 < wanted
        if not nearer and n_taken:
            break
        if nearer and np.all(left > counts[group]):
            taken.append(group)
            n_taken, left = n_taken + size, left - counts[group]
    return np.isin(group_of_row, taken)


def _interleave_classes(order: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Reorder groups so that any leading part has the classes in proportion, if each group has one class."""
    if np.any(np.count_nonzero(counts, axis=1) > 1):
        return order
    classes = counts[order].argmax(axis=1)
    position = np.empty(len(order))
    for code in np.unique(classes):
        members = classes == code
        position[members] = (np.arange(members.sum()) + 0.5) / members.sum()
    return order[np.argsort(position, kind="stable")]


def last_rows(groups: Any, n_rows: int, share: float, last_group: int = -1) -> np.ndarray:
    """Mark the last `share` of the rows, whatever groups that cuts through; (n_rows,), bool.

    Args:
        groups: (n_rows,), or None for one group.
        last_group: The rows are counted back from the end of this group. Numbers wrap round.
    """
    groups = np.zeros(n_rows) if groups is None else np.asarray(groups)
    ends = np.sort(n_rows - np.unique(groups[::-1], return_index=True)[1])
    return np.roll(np.arange(n_rows) >= n_rows - round(share * n_rows), ends[last_group % len(ends)])
