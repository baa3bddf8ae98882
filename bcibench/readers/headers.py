"""Checking what a header claims before a library believes it."""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bcibench.core.errors import BcibenchError
from bcibench.readers.guards import check_size, reading, truncated

_MOST_CHANNELS = 65535
_GDF_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_GDF_UNITS = {4275: "uV", 4274: "mV"}
_ANNOTATION_LABELS = (b"EDF Annotations", b"BDF Annotations")
_SIGNATURES = {".edf": b"0", ".bdf": b"\xffBIOSEMI", ".gdf": b"GDF"}


@dataclass(frozen=True)
class EdfRecords:
    """The data records of a file. `annotation_fields` are offsets and sizes in bytes, in the first record."""

    count: int
    size: int
    seconds: float
    annotation_fields: list[tuple[int, int]]


def check_edf(path: Path, max_gigabytes: float) -> EdfRecords | None:
    """For EDF, BDF and GDF, which lay out their headers alike. MNE reads a cut file as a shorter one.

    Returns the records of a file that says it may have pauses.
    """
    kind, size = path.suffix.lower(), path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        if not fixed.startswith(_SIGNATURES[kind]):
            raise BcibenchError(
                f"{path.name} does not start as {kind[1:].upper()} files do. Give it its true extension."
            )
        if len(fixed) < 256:
            raise truncated(path, "it ends within its header")
        if kind == ".gdf":
            n_records, n_channels = struct.unpack_from("<q8xH", fixed, 236)
        else:
            n_records, n_channels = _field(fixed[236:244]), _field(fixed[252:256])
        header_size = 256 * (n_channels + 1)
        if size < header_size:
            raise truncated(path, "it ends within its header")
        labels = [file.read(16).strip() for _ in range(n_channels)]
        file.seek(256 + 216 * n_channels)
        if kind == ".gdf":
            counts, types = (struct.unpack(f"<{n_channels}I", file.read(4 * n_channels)) for _ in range(2))
            widths = [
                count * _GDF_SAMPLE_BYTES.get(code, 1) for count, code in zip(counts, types, strict=True)
            ]
        else:
            counts = tuple(_field(file.read(8)) for _ in range(n_channels))
            widths = [count * (3 if kind == ".bdf" else 2) for count in counts]
    if labels and set(labels) <= set(_ANNOTATION_LABELS):
        raise BcibenchError(
            f"{path.name} holds only annotations. Name it in the column `events` of dataset.manifest, in the row "
            "of its recording, or call it NAME_annotations.edf."
        )
    held = (size - header_size) // sum(widths)
    fastest = max(
        (n for n, label in zip(counts, labels, strict=True) if b"Annotations" not in label), default=0
    )
    check_size(path, max(n_records, held, 1) * n_channels * fastest, max_gigabytes)
    if held < max(n_records, 1):
        raise truncated(path, f"its header promises {n_records} records and it holds {held}")
    if fixed[192:197] not in (b"EDF+D", b"BDF+D"):
        return None
    fields = [
        (header_size + sum(widths[:i]), widths[i]) for i, name in enumerate(labels) if b"Annotations" in name
    ]
    return EdfRecords(held, sum(widths), float(fixed[244:252]), fields)


def edf_units(path: Path) -> list[str]:
    """The unit that an EDF, BDF or GDF header states for each channel but the annotations, as it spells it."""
    with path.open("rb") as file:
        fixed = file.read(256)
        is_gdf = fixed.startswith(_SIGNATURES[".gdf"])
        n_channels = struct.unpack_from("<H", fixed, 252)[0] if is_gdf else _field(fixed[252:256])
        labels = [file.read(16).strip() for _ in range(n_channels)]
        if is_gdf and float(fixed[4:8]) >= 1.9:
            file.seek(256 + 102 * n_channels)
            units = [
                _GDF_UNITS.get(code, "")
                for code in struct.unpack(f"<{n_channels}H", file.read(2 * n_channels))
            ]
        else:
            file.seek(256 + 96 * n_channels)
            units = [file.read(8).split(b"\0")[0].strip().decode("latin1") for _ in range(n_channels)]
    return [unit for unit, label in zip(units, labels, strict=True) if label not in _ANNOTATION_LABELS]


def _field(text: bytes) -> int:
    return int(text.split(b"\0")[0])


def check_brainvision(path: Path) -> None:
    claimed = re.search(rb"(?i)NumberOfChannels\s*=\s*(\d+)", path.read_bytes())
    if claimed is None:
        raise BcibenchError(
            f"{path.name} is not a BrainVision header, or is cut short: it counts no channels."
        )
    if int(claimed[1]) > _MOST_CHANNELS:
        raise BcibenchError(
            f"{path.name} claims {int(claimed[1])} channels, over the limit of {_MOST_CHANNELS}."
        )


def stated_brainvision_files(path: Path, kind: str) -> list[Path]:
    """The `data` or `marker` file that a header names, in each encoding that the header may have."""
    stated = re.search(rb"(?im)^%bFile\s*=\s*(.+?)\s*$" % kind.encode(), path.read_bytes())
    return [path.parent / stated[1].decode(code, "replace") for code in ("utf-8", "cp1252")] if stated else []


def renamed_brainvision_files(path: Path) -> dict[str, Path]:
    """Renaming the three files leaves the old names in the header. Returns MNE's overrides for those."""
    found = {}
    for kind, ending in ("data", ".eeg"), ("marker", ".vmrk"):
        stated = stated_brainvision_files(path, kind)
        is_lost = stated and not any(file.is_file() for file in stated)
        if is_lost and path.with_suffix(ending).is_file():
            found[f"{kind}_fname"] = path.with_suffix(ending).absolute()
    return found


def check_brainvision_data(path: Path, data: Path, n_channels: int, n_times: int) -> None:
    header = path.read_bytes()
    promised = re.search(rb"(?im)^DataPoints\s*=\s*(\d+)", header)
    binary = re.search(rb"(?im)^BinaryFormat\s*=\s*\w+?(16|32)", header)
    if promised and int(promised[1]) > n_times:
        raise truncated(data, f"{path.name} promises {int(promised[1])} samples and it holds {n_times}")
    if binary and data.stat().st_size % (n_channels * int(binary[1]) // 8):
        raise truncated(data, "it ends within a sample")


def check_sizes(files: Iterable[Path], max_gigabytes: float) -> None:
    """Refuse a file that is far too large by its header or its size alone, before anything reads through it."""
    for file in files:
        size, kind = file.stat().st_size, file.suffix.lower()
        if kind in _SIGNATURES and 8 * size > max_gigabytes * 1e9:
            with reading(file, kind[1:].upper()):
                check_edf(file, max_gigabytes)
        # Text may spend some 24 bytes on a value, and the other formats at most 8.
        check_size(file, size / (24 if kind in (".csv", ".tsv", ".txt") else 8), max_gigabytes)
