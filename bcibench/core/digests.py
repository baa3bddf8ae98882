"""Content digests: of settings, of files and of the code itself."""

import hashlib
import json
import platform
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import bcibench
from bcibench.core.errors import BcibenchError

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "mne", "scikit-learn", "torch", "PyWavelets")
# These read files and choose settings, so they too can change an answer.
_OTHER_LIBRARIES = (
    "pandas",
    "optuna",
    "moabb",
    "mne-bids",
    "pyxdf",
    "pymatreader",
    "python-calamine",
    "h5py",
)


def digest(*parts: Any) -> str:
    """A hex digest of JSON-like values, in which the order of mapping keys does not matter."""
    return hashlib.sha256(json.dumps(_plain(parts)).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {repr(key): _plain(value[key]) for key in sorted(value, key=repr)}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value if value is None or isinstance(value, str | int | float) else repr(value)


def file_digest(path: Path) -> str:
    """SHA-256 of a file's bytes, read once per process while the file stays as it is."""
    try:
        status = path.stat()
        return _file_digest(path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise BcibenchError(f"Cannot read {path}: {error.strerror}.") from error


@lru_cache(maxsize=100_000)
def _file_digest(path: Path, *_stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _installed_versions(libraries: tuple[str, ...]) -> dict[str, str]:
    found = {}
    for name in libraries:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def versions() -> dict[str, str]:
    """For a record of what made a result."""
    own = {"bcibench": bcibench.__version__, "python": platform.python_version()}
    return own | _installed_versions(_NUMERICAL_LIBRARIES)


@cache
def own_code_digest() -> str:
    """Changes with the source of this package, and with the versions of the libraries that it calls."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest([file_digest(file) for file in files], versions(), _installed_versions(_OTHER_LIBRARIES))
