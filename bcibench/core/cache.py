"""A store of arrays keyed by content, shared safely between processes."""

import json
import os
import struct
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np
from filelock import FileLock

from bcibench.core.errors import cause_of, warn
from bcibench.core.files import PARTIAL_SUFFIX, replacing

Entry = tuple[np.ndarray, dict[str, Any]]

# An entry is a .npy file, then JSON, then the JSON's length and a checksum of all that, as below.
_TRAILER = struct.Struct("<QI")
_SUFFIX = ".entry"
_BLOCK_BYTES = 1 << 18
_ABANDONED_AFTER_SECONDS = 3600


@dataclass
class Cache:
    """Keeps entries in `directory`, dropping the least recently used beyond `max_bytes`."""

    directory: Path
    max_bytes: float = 20e9
    _bytes_since_trim: int = 0

    def get(self, key: str, compute: Callable[[], Entry]) -> Entry:
        """The read-only array and the JSON description stored under `key`, computed if absent or damaged."""
        if self.max_bytes <= 0:
            return compute()
        if entry := self.find(key):
            return entry
        with self._lock(key):
            if entry := self.find(key):
                return entry
            entry = compute()
            self.put(key, *entry)
            return self.find(key) or entry

    @contextmanager
    def _lock(self, key: str) -> Iterator[None]:
        """It only saves a second process the work: entries appear atomically with or without it."""
        path = self.directory / f"{key}.lock"
        lock = FileLock(path)
        with suppress(OSError):  # `put` will say that the folder cannot be written
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
            with suppress(OSError):
                path.unlink()

    def find(self, key: str) -> Entry | None:
        return _read(self.directory / f"{key}{_SUFFIX}")

    def trim(self) -> None:
        """Bring the folder under its limit. Arrays that are in use stay valid."""
        if self.max_bytes <= 0:  # turned off, which is no reason to empty it
            return
        self._bytes_since_trim = 0
        entries = []
        for path in self.directory.glob("*"):
            with suppress(OSError):  # another process may be trimming too
                status = path.stat()
                if path.suffix == _SUFFIX:
                    entries.append((status.st_mtime_ns, status.st_size, path))
                elif (
                    path.suffix == PARTIAL_SUFFIX and time.time() - status.st_mtime > _ABANDONED_AFTER_SECONDS
                ):
                    path.unlink()
        excess = sum(size for _, size, _ in entries) - self.max_bytes
        for _, size, path in sorted(entries):
            if excess <= 0:
                break
            with suppress(OSError):
                path.unlink()
            excess -= size

    def put(self, key: str, array: np.ndarray, description: dict[str, Any]) -> None:
        if array.nbytes > self.max_bytes:
            return
        text = json.dumps(description).encode()
        try:
            with replacing(self.directory / f"{key}{_SUFFIX}") as partial, partial.open("w+b") as file:
                # Given the file itself, NumPy would hide why a write failed.
                np.save(SimpleNamespace(write=file.write), array, allow_pickle=False)
                file.write(text)
                file.write(_TRAILER.pack(len(text), _checksum(file, file.tell())))
        except OSError as error:
            warn(f"Cannot write to the cache in {self.directory} ({cause_of(error)}); going on without it.")
        self._bytes_since_trim += array.nbytes
        if self._bytes_since_trim > self.max_bytes / 20:
            self.trim()


def _checksum(file: BinaryIO, n_bytes: int) -> int:
    """Of the file's first bytes. It leaves the file at their end."""
    file.seek(0)
    checksum = 0
    for start in range(0, n_bytes, _BLOCK_BYTES):
        checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, n_bytes - start)), checksum)
    return checksum


def _read(path: Path) -> Entry | None:
    """None unless every byte is as it was written."""
    try:
        with path.open("rb") as file:
            end = file.seek(-_TRAILER.size, os.SEEK_END)
            length, checksum = _TRAILER.unpack(file.read())
            if length > end or _checksum(file, end) != checksum:
                return None
            file.seek(end - length)
            description = json.loads(file.read(length))
        array = np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except (OSError, ValueError, EOFError):
        return None
    with suppress(OSError):
        os.utime(path)
    return array, description
