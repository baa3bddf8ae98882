"""ZIP, tar and gzip files. They are unpacked into folders of our own, and never beside the archive."""

import gzip
import shutil
import tarfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from bcibench.core.digests import file_digest
from bcibench.core.errors import BcibenchError
from bcibench.readers.guards import reading

ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_MOST_MEMBERS = 200_000
_SECONDS_KEPT = 14 * 86400
_BLOCK = 1 << 20
_UTF8_NAMES = 0x800


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVES)


def is_gzipped(path: Path) -> bool:
    """Whether it is one compressed file. MNE reads `.fif.gz` as it is."""
    name = path.name.lower()
    return name.endswith(".gz") and not name.endswith((".fif.gz", ".tar.gz"))


def plain_name(path: Path) -> Path:
    """`a.csv` for `a.csv.gz`."""
    return path.with_suffix("") if is_gzipped(path) else path


@contextmanager
def uncompressed(path: Path, max_gigabytes: float) -> Iterator[Path]:
    """The file itself, or a temporary copy of what a gzip file holds."""
    if not is_gzipped(path):
        yield path
        return
    with TemporaryDirectory(prefix="bcibench-") as folder:
        copy = Path(folder, plain_name(path).name)
        with reading(path, "gzip"), gzip.open(path) as source:
            _copy(source, copy, path, max_gigabytes, 0)
        yield copy


def unpacked(archive: Path, max_gigabytes: float) -> Path:
    """The folder in the user's cache that holds the archive's files. It is named by the archive's content."""
    from platformdirs import user_cache_path

    home = user_cache_path("bcibench") / "archives"
    folder = home / file_digest(archive)[:24]
    try:
        if not folder.is_dir():
            home.mkdir(parents=True, exist_ok=True)
            _remove_unused(home)
            with TemporaryDirectory(dir=home) as staging:
                _unpack(archive, Path(staging, "files"), max_gigabytes)
                with suppress(OSError):  # another process may have finished first
                    Path(staging, "files").rename(folder)
        folder.touch()
    except OSError as error:
        raise BcibenchError(
            f"{archive.name} cannot be unpacked into {home} ({error.strerror}). Unpack it yourself."
        ) from error
    return folder


def _remove_unused(home: Path) -> None:
    for folder in home.iterdir():
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _SECONDS_KEPT:
                shutil.rmtree(folder)


def _unpack(archive: Path, folder: Path, max_gigabytes: float) -> None:
    folder.mkdir()
    n_bytes = 0
    with reading(archive, "an archive"):
        for number, (name, source) in enumerate(_members(archive)):
            parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".")]
            if not parts or ".." in parts or name[0] in "/\\" or name[1:2] == ":":
                raise BcibenchError(f"{archive.name} holds {name!r}, which would lie outside the archive.")
            if number >= _MOST_MEMBERS:
                raise BcibenchError(f"{archive.name} holds over {_MOST_MEMBERS:,} files. Unpack it yourself.")
            target = folder.joinpath(*(part.replace(":", "_") for part in parts))
            target.parent.mkdir(parents=True, exist_ok=True)
            n_bytes = _copy(source, target, archive, max_gigabytes, n_bytes)


def _members(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """The name and content of each file. Only content is ever written, so a link leads nowhere."""
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    with zipped.open(entry) as source:
                        yield _zip_name(entry), source
        return
    with tarfile.open(archive) as tarred:
        for member in tarred:
            if member.isfile() and (content := tarred.extractfile(member)):
                yield member.name, content


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so."""
    if not entry.flag_bits & _UTF8_NAMES:
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode("utf-8")
    return entry.filename


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, archive: Path, limit: float, n_before: int) -> int:
    """Returns the bytes unpacked so far. They are counted as they come, since a stated size may be false."""
    n_bytes = n_before
    with target.open("wb") as file:
        while block := source.read(_BLOCK):
            n_bytes += len(block)
            check_unpacked_size(archive, n_bytes, limit)
            file.write(block)
    return n_bytes


def check_unpacked_size(archive: Path, n_bytes: int, max_gigabytes: float) -> None:
    if n_bytes > max_gigabytes * 1e9:
        raise BcibenchError(
            f"{archive.name} unpacks to over the limit of {max_gigabytes:g} GB. "
            "Raise dataset.max_gigabytes, or unpack it yourself."
        )
