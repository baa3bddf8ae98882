"""Classes from numbers, such as ratings or ages."""

import math
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Any

from bcibench.core.errors import BcibenchError
from bcibench.readers.names import as_number, plain_text

Bins = dict[str, list[float | None]]


def checked_bins(bins: Any) -> Bins:
    """Class name to the lowest and highest number in it. None leaves an end open."""
    ranges = list(bins.values()) if isinstance(bins, dict) else []
    if len(ranges) < 2 or not all(map(_is_range, ranges)):
        raise BcibenchError(
            f"dataset.bins is {bins}, but must give two or more classes a range each, as {{low:[1,4],high:[5,9]}}."
        )
    checked = {plain_text(name): list(ends) for name, ends in bins.items()}
    for lower, higher in pairwise(sorted(checked, key=lambda name: _ends(checked[name]))):
        if _ends(checked[lower])[1] >= _ends(checked[higher])[0]:
            raise BcibenchError(
                f"The ranges of '{lower}' and '{higher}' in dataset.bins overlap. Both ends belong to a range."
            )
    return checked


def _is_range(ends: Any) -> bool:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        return False
    are_numbers = all(end is None or (isinstance(end, Real) and not isinstance(end, bool)) for end in ends)
    return are_numbers and _ends(ends)[0] <= _ends(ends)[1]


def _ends(ends: Any) -> tuple[float, float]:
    low, high = ends
    return -math.inf if low is None else low, math.inf if high is None else high


def binned(names: Iterable[str], bins: Bins) -> dict[str, str]:
    """The class of each of these markers that is a number within a range."""
    classes = {}
    for name in names:
        number = as_number(name)
        for label, ends in bins.items():
            if number is not None and _ends(ends)[0] <= number <= _ends(ends)[1]:
                classes[name] = label
    return classes


def numbers_are_no_classes(source: str, labels: Iterable[str]) -> BcibenchError:
    numbers = sorted(set(labels), key=lambda label: as_number(label) or 0)
    return BcibenchError(
        f"{source} holds {len(numbers)} different numbers, from {numbers[0]} to {numbers[-1]}, and bcibench "
        "classifies: it predicts no numbers. Make classes of them with 'dataset.bins={low:[FROM,TO],high:[FROM,TO]}', "
        "or list the classes in dataset.events."
    )
