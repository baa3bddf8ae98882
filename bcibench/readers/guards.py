"""Refusing a damaged or oversized file in one line."""

import errno
import re
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bcibench.core.errors import BcibenchError

MAX_GIGABYTES = 8.0
_PARSERS = (
    "mne.", "pandas.io.", "pandas.errors.", "pyarrow.", "scipy.io.", "pymatreader.", "h5py.", "pyxdf.",
    "python_calamine.", "numpy.lib.format.", "numpy.lib._format_impl.", "zipfile.", "tarfile.", "gzip.", "zlib.",
    "struct.", "_csv.",
)  # fmt: skip
# Our modules that turn raw bytes into numbers.
_OWN_PARSERS = ("bcibench.readers.headers.", "bcibench.readers.mne_formats.edf_pauses.")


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
    """Turn whatever a parser raises on a bad file into one line. Yields the libraries' warnings.

    An error that comes from no parser is a bug, and is left as it is.
    """
    try:
        if path.stat().st_size == 0 and not path.is_dir():
            raise BcibenchError(f"{path.name} is empty. Copy or export it again.")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield caught
    except BcibenchError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        cause = f"{error.strerror}: {error.filename}" if error.filename else " ".join(str(error).split())
        raise BcibenchError(f"{path.name} cannot be opened ({cause}).") from error
    except Exception as error:  # Parsers fail on damaged bytes with every kind of exception.
        if not _comes_from_a_parser(error):
            raise
        cause = "".join(filter(str.isprintable, " ".join(str(error).split())))[:160] or type(error).__name__
        # MNE raises an error of its own where a format needs a package that it does not bring.
        if lacking := re.search(r"module (\w+) is needed|No module named '(\w+)", str(error)):
            package = lacking[1] or lacking[2]
            raise BcibenchError(
                f"Reading {path.name} needs one more package. Run: pip install {package}"
            ) from error
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise BcibenchError(f"{path.name} cannot be unpacked: the disk is full.") from error
        raise BcibenchError(
            f"{path.name} cannot be read as {kind} ({cause}). It may be cut short, or of another type."
        ) from error


def _comes_from_a_parser(error: Exception) -> bool:
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = [f"{frame.f_globals.get('__name__')}." for frame in frames]
    # Parsers that are compiled have no frames, but errors of their own.
    modules.append(f"{type(error).__module__}.")
    if isinstance(error, OSError | EOFError | UnicodeError) or any(
        name.startswith(_PARSERS) for name in modules
    ):
        return True
    return modules[-2].startswith(_OWN_PARSERS) and isinstance(
        error, ValueError | IndexError | ZeroDivisionError
    )
