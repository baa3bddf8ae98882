"""Refusing a damaged or oversized file in one line."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bcibench.core.errors import BcibenchError

MAX_GIGABYTES = 8.0


def check_size(path: Path, n_values: float, max_gigabytes: float) -> None:
    """Refuse a file whose values, as 8-byte floats, would pass the limit."""
    gigabytes = 8 * n_values / 1e9
    if gigabytes > max_gigabytes:
        raise BcibenchError(
            f"{path.name} claims {gigabytes:.3g} GB of data, over the limit of {max_gigabytes:g} GB. "
            "If its header is sound, raise dataset.max_gigabytes or split the file."
        )


def truncated(path: Path, evidence: str) -> BcibenchError:
    return BcibenchError(f"{path.name} is cut short: {evidence}. Copy or export it again.")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Turn whatever a library raises on a bad file into one line. Yields the library's warnings."""
    try:
        if path.stat().st_size == 0:
            raise BcibenchError(f"{path.name} is empty. Copy or export it again.")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield caught
    except BcibenchError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        cause = f"{error.strerror}: {error.filename}" if error.filename else " ".join(str(error).split())
        raise BcibenchError(f"{path.name} cannot be opened ({cause}).") from error
    except Exception as error:  # Parsers fail on damaged bytes with every kind of exception.
        cause = "".join(filter(str.isprintable, " ".join(str(error).split())))[:120] or type(error).__name__
        raise BcibenchError(
            f"{path.name} cannot be read as {kind} ({cause}). It may be cut short, or of another type."
        ) from error
