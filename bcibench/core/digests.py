"""Content digests: of settings, of files and of the code itself."""

import hashlib
import inspect
import json
import platform
import uuid
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import bcibench
from bcibench.core.errors import BcibenchError

_THIS_PROCESS = uuid.uuid4().hex
_PACKAGE = Path(__file__).parents[1]
# The layers, and the libraries, whose code shapes cached arrays.
TRIALWISE_CODE = ("core", "dsp", "readers", "datasets", "preprocessing", "features", "trials")
RESULT_CODE = (*TRIALWISE_CODE, "models", "evaluation", "experiment")
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "mne", "scikit-learn", "torch", "PyWavelets")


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
def _library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _NUMERICAL_LIBRARIES}


def versions() -> dict[str, str]:
    """For a record of what made a result."""
    return {"bcibench": bcibench.__version__, "python": platform.python_version()} | _library_versions()


@cache
def code_digest(*places: str) -> str:
    """Changes with the source of these files or folders of the package, and with the numerical libraries."""
    roots = [_PACKAGE / place for place in places]
    files = [file for root in roots for file in ([root] if root.is_file() else sorted(root.rglob("*.py")))]
    return digest([file_digest(file) for file in files], _library_versions())


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def plugin_digest(*objects: Any) -> str:
    """Changes with the source files that define users' own classes among `objects`."""
    files = []
    parts = [part for item in filter(_is_estimator, objects) for part in item.get_params().values()]
    for kind in {kind for item in (*objects, *filter(_is_estimator, parts)) for kind in type(item).__mro__}:
        if kind.__module__.partition(".")[0] not in ("bcibench", "builtins", "abc", "sklearn"):
            try:
                files.append(file_digest(Path(inspect.getfile(kind))))
            except (TypeError, OSError, BcibenchError):  # defined at a prompt: there is no file
                files.append(f"{_THIS_PROCESS} {id(kind)}")
    return digest(sorted(files))
