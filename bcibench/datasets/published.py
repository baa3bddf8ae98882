"""What the loaders of published data sets share."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.values import as_list
from bcibench.datasets.base import existing_path
from bcibench.datasets.folders import files_below
from bcibench.readers.channels.units import amplitude_doubt


def find_files(path: str, name: str, example: str) -> list[tuple[re.Match[str], Path]]:
    """The files anywhere below `path` whose names match the regular expression `name`."""
    root = existing_path(str(path))
    files = [root] if root.is_file() else files_below(root)
    found = [(match, file) for file in files if (match := re.fullmatch(name, file.name, re.IGNORECASE))]
    if not found:
        raise BcibenchError(
            f"dataset.path '{root}' holds no file such as {example}. Point it at the data set."
        )
    return found


def check_layout(holds: Any, file: Path, found: str, documented: str) -> None:
    if not holds:
        raise BcibenchError(
            f"{file.name} has {found}, but the published file has {documented}. Fetch it again."
        )


def chosen_classes(classes: Any, available: list[str]) -> list[str]:
    """Those of `available` that `dataset.classes` keeps."""
    wanted = available if classes is None else [str(name) for name in as_list(classes)]
    if not wanted or not set(wanted) <= set(available):
        raise BcibenchError(f"dataset.classes is {wanted}, but the classes are: {listing(available)}.")
    return wanted


def size_notes(name: str, signal: np.ndarray, sfreq: float) -> tuple[str, ...]:
    """A note if the values do not look like microvolts, for a data set that has no `unit` setting."""
    return tuple(amplitude_doubt(name, signal, sfreq, "Its unit may be another."))
