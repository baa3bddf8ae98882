"""The one notion of "the same": a key that changes with everything that can change an answer.

A finished run, a kept fold and a cached step are each reused only under the key that `identify` gives.
"""

import hashlib
import io
import os
import pickle
import sys
import uuid
from functools import cached_property
from itertools import islice
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from bcibench.core import user_code
from bcibench.core.digests import file_digest, own_code_digest
from bcibench.core.errors import warn

_UNIDENTIFIED = "unidentified"
_MOST_FILES_IN_FOLDER = 10_000


def identify(*values: Any) -> str:
    """A key for these values, and for the code that they would run.

    It covers their state, the files and modules that their settings name, the user's classes and functions as
    they are loaded now, the source of all that those import, and the installed versions of libraries.
    Where any of that cannot be read, the key is one that never occurs again.
    """
    try:
        content = _Fingerprint(seen={}, in_settings=True).of(values)
    except Exception as error:  # pickling runs the objects' own code, which may raise anything
        warn(f"bcibench cannot tell whether your code has changed ({error}), so it reuses nothing of it.")
        return f"{uuid.uuid4().hex}-{_UNIDENTIFIED}"
    return hashlib.sha256(own_code_digest().encode() + content).hexdigest()[:32]


def is_identified(key: str) -> bool:
    return not key.endswith(_UNIDENTIFIED)


class _Fingerprint(pickle.Pickler):
    """Pickle walks any object's state. Where it would write a mere name, this writes what the name stands for.

    Args:
        seen: The classes, functions and modules met so far, by `id`. They refer to each other in circles.
        in_settings: Whether a folder that is named counts too. In code, that is mostly the project itself.
    """

    def __init__(self, seen: dict[int, Any], in_settings: bool) -> None:
        self._written = io.BytesIO()
        super().__init__(self._written, protocol=4)
        self.fast = True  # without a memo, equal content gives equal bytes
        self._seen, self._in_settings = seen, in_settings

    def of(self, value: Any) -> bytes:
        self.dump(value)
        return hashlib.sha256(self._written.getvalue()).digest()

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str | PurePath):
            return ascii([str(value), self._named_by(str(value))]).encode()
        if type(value) is dict:  # its keys are no names of files
            return [(key.encode() if isinstance(key, str) else key, item) for key, item in value.items()]
        if isinstance(value, set | frozenset):  # the order differs between processes
            return sorted(self._of_code(item) for item in value)
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, ascii([value.co_names, value.co_varnames]).encode()]
        if isinstance(value, type | FunctionType | ModuleType):
            return self._definition(value)
        if hasattr(type(value), "cache_info"):  # a function under functools.cache
            return [value.__wrapped__]
        return None

    def _named_by(self, text: str) -> Any:
        if os.path.isfile(path := os.path.expanduser(text)):  # noqa: PTH111, PTH113 (any text is safe here)
            return file_digest(Path(path))
        if not self._in_settings:
            return None
        if os.path.isdir(path):  # noqa: PTH112
            return _folder_stamps(Path(path))
        if module := user_code.module_of_path(text):
            return self._of_code(sys.modules[module]) if module in sys.modules else user_code.sources(module)
        return None

    def _of_code(self, value: Any) -> bytes:
        return _Fingerprint(self._seen, in_settings=False).of(value)

    def _definition(self, value: Any) -> bytes:
        module = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
        name = f"{module} {getattr(value, '__qualname__', '')}".encode()
        if id(value) in self._seen:
            return name + str(list(self._seen).index(id(value))).encode()
        self._seen[id(value)] = value
        parts: list[Any] = [ascii(user_code.sources(module)).encode()]
        if isinstance(value, FunctionType):
            parts.append(_function_parts(value))
        elif user_code.is_users(module):
            parts.append(_members(value))
            parts.append(getattr(value, "__bases__", ()))
        return name + self._of_code(parts)


def _members(holder: type | ModuleType) -> dict[str, Any]:
    """Without what Python itself keeps there."""
    return {
        name: member
        for name, member in vars(holder).items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _function_parts(function: FunctionType) -> list[Any]:
    """A library's function is known by its name, unless it wraps something, as a decorator does."""
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    namespace = function.__globals__
    if not user_code.is_users(namespace.get("__name__", "__main__")):
        return enclosed
    uses = user_code.uses_of(function.__code__, namespace.get("__package__"))
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        enclosed,
        vars(function),
        {name: namespace[name] for name in uses.names if name in namespace and not name.startswith("__")},
        [sys.modules.get(name) if user_code.is_users(name) else None for name in uses.modules],
        ascii([user_code.sources(*uses.modules), uses.outside(Path.cwd())]).encode(),
    ]


def _folder_stamps(folder: Path) -> list[tuple[str, int, int]]:
    files = list(islice(folder.rglob("*"), _MOST_FILES_IN_FOLDER + 1))
    if len(files) > _MOST_FILES_IN_FOLDER:
        raise user_code.Unidentifiable(f"the folder {folder} holds over {_MOST_FILES_IN_FOLDER:,} files")
    statuses = {str(file): file.stat() for file in sorted(files) if file.is_file()}
    return [
        (name, status.st_size, status.st_ctime_ns + status.st_mtime_ns) for name, status in statuses.items()
    ]
