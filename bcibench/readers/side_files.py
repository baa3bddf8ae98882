"""The files that belong to a recording beside the one that names it."""

import re
from collections.abc import Iterator
from pathlib import Path

from bcibench.readers.events.marks import events_table_of
from bcibench.readers.guards import reading
from bcibench.readers.headers import stated_brainvision_files
from bcibench.readers.siblings import names_beside, sibling

ARRAY_FILES = (".mat", ".npz", ".npy")
TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx")
_MNE_EVENTS = re.compile(r".+[-_](eve|annot)\.fif(\.gz)?|.+[-_]eve\.txt", re.IGNORECASE)
_SIGNAL_WORD = re.compile(r"(?<![^\W_])(x|data|eeg|raw|cnt|signals?|epochs|trials)(?![^\W_])", re.IGNORECASE)
_LABEL_WORDS = ("events", "event", "labels", "label", "markers", "triggers", "mrk", "annotations", "y")


def companions(path: Path) -> list[Path]:
    """The other files that reading `path` opens."""
    found = [events_file_of(path), channels_table_of(path)]
    ending = path.suffix.lower()
    if ending == ".vhdr":
        found += [*stated_brainvision_files(path, "data"), *stated_brainvision_files(path, "marker")]
        found += [path.with_suffix(".eeg"), path.with_suffix(".vmrk")]
    elif ending == ".set":
        found.append(path.with_suffix(".fdt"))
    elif ending in (".fif", ".gz"):
        found += _later_parts(path)
    return [file for file in dict.fromkeys(found) if file is not None and file.is_file()]


def channels_table_of(path: Path) -> Path | None:
    """`a_channels.tsv` for `a_eeg.edf`, as in BIDS."""
    return sibling(path, [re.sub(r"_eeg$", "", path.stem) + "_channels.tsv"])


def is_mne_events(path: Path) -> bool:
    return bool(_MNE_EVENTS.fullmatch(path.name))


def events_file_of(path: Path) -> Path | None:
    """A table of events, one of MNE's event files, or a second file of arrays."""
    return events_table_of(path) or sibling(path, _event_file_names(path)) or _events_of_folder(path)


def _events_of_folder(path: Path) -> Path | None:
    """`events.csv` belongs to a recording that is alone in its folder."""
    table = sibling(path, (word + ending for word in ("events", "markers") for ending in TABLE_FILES))
    if table is None:
        return None
    ending = path.suffix.casefold()
    alike = {name for key, name in names_beside(path).items() if key.endswith(ending) and key[0] != "."}
    return table if alike <= {path.name, table.name} else None


def _event_file_names(path: Path) -> Iterator[str]:
    whole = Path(path.name.removesuffix(".gz")).stem
    for stem in dict.fromkeys([whole, re.sub(r"[_-](eeg|raw|meg)$", "", whole)]):
        for ending in ("eve.fif", "eve.fif.gz", "eve.txt", "annot.fif"):
            yield from (f"{stem}{joint}{ending}" for joint in "-_")
        yield f"{stem}.eve"
    for word in _LABEL_WORDS:
        for stem in dict.fromkeys(
            [f"{whole}_{word}", f"{whole}-{word}", _SIGNAL_WORD.sub(word, whole, count=1)]
        ):
            yield from (stem + ending for ending in (*ARRAY_FILES, *TABLE_FILES) if stem != whole)
    yield f"{whole}_intervalMarker.csv"  # Emotiv's


def _later_parts(path: Path) -> list[Path]:
    """MNE goes on from `a_raw.fif` in `a_raw-1.fif`, or from `a_split-01_eeg.fif` in `a_split-02_eeg.fif`."""

    def part(number: int) -> Path:
        if "split-01" in path.name:
            return path.with_name(path.name.replace("split-01", f"split-{number + 1:02d}"))
        return path.with_name(re.sub(r"(?i)(?=\.fif(\.gz)?$)", f"-{number}", path.name, count=1))

    parts: list[Path] = []
    while (following := part(len(parts) + 1)) != path and following.is_file():
        parts.append(following)
    if not parts:
        return []
    import mne

    # Only the file itself knows whether it goes on: `rest-1.fif` may be a recording of its own.
    with reading(path, "FIF"):
        try:
            return parts[: len(mne.io.read_raw_fif(path, verbose="error").filenames) - 1]
        except ValueError:
            return parts[: len(mne.read_epochs(path, preload=False, verbose="error")._raw) - 1]
