"""The files that belong to a recording beside the one that names it."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path

from bcibench.readers.archives import plain_name
from bcibench.readers.guards import reading
from bcibench.readers.headers import stated_brainvision_files
from bcibench.readers.settings import ReadSettings
from bcibench.readers.siblings import names_beside, sibling

ARRAY_FILES = (".mat", ".npz", ".npy")
TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx")
_SELF_CONTAINED = (*ARRAY_FILES, *TABLE_FILES, ".xls", ".ods", ".edf", ".bdf", ".gdf", ".xdf", ".parquet")
_EVENTS_TABLE = re.compile(r".+[._ -]events\.(tsv|csv|txt|xlsx)", re.IGNORECASE)
_MNE_EVENTS = re.compile(
    r".+[-_]((eve|annot)\.fif(\.gz)?|eve\.txt|(hypnogram|annotations)\.edf)", re.IGNORECASE
)
_SIGNAL_WORD = re.compile(r"(?<![^\W_])(x|data|eeg|raw|cnt|signals?|epochs|trials)(?![^\W_])", re.IGNORECASE)
# What the end of a name says about the file, and not about the recording: MNE's endings, and Emotiv's.
_KIND_OF_FILE = re.compile(r"([_-](eeg|raw|meg|epo|psg)|(\.(md|mc|pm|fe|bp))+)$", re.IGNORECASE)
_LABEL_WORDS = ("events", "event", "labels", "label", "markers", "triggers", "mrk", "annotations", "y")
_LOG_WORDS = (
    "log",
    "beh",
    "behav",
    "behavior",
    "behaviour",
    "behavioral",
    "behavioural",
    "trials",
    "conditions",
)
_FIF_TAIL_BYTES = 4096


def companions(path: Path, settings: ReadSettings | None = None) -> list[Path]:
    """The other files that reading `path` opens."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    events = events_file_of(path)
    if events is None and settings and settings.cues is not None:
        events = label_list_of(path)
    found = [events, channels_table_of(path)]
    ending = plain_name(path).suffix.lower()
    if settings and settings.reader is not None:
        found += _namesakes(path)
    elif ending == ".vhdr":
        found += [*stated_brainvision_files(path, "data"), *stated_brainvision_files(path, "marker")]
        found += [path.with_suffix(".eeg"), path.with_suffix(".vmrk")]
    elif ending == ".set":
        found.append(path.with_suffix(".fdt"))
    elif ending in (".fif", ".gz"):
        found += _later_parts(path)
    elif ending not in _SELF_CONTAINED:
        found += [file for file in _namesakes(path) if file.suffix.lower() not in _SELF_CONTAINED]
    return [file for file in dict.fromkeys(found) if file is not None and file.is_file()]


def _namesakes(path: Path) -> list[Path]:
    """A format that we do not know may keep a header or markers under the same name, with another extension."""
    start = f"{path.stem.casefold()}."
    return [
        path.with_name(name)
        for key, name in sorted(names_beside(path).items())
        if key.startswith(start)
        and name != path.name
        and (not key.endswith(path.suffix.casefold()) or not path.suffix)
    ]


def channels_table_of(path: Path) -> Path | None:
    """`a_channels.tsv` for `a_eeg.edf`, as in BIDS."""
    return sibling(path, [re.sub(r"_eeg$", "", path.stem) + "_channels.tsv"])


def is_events_table(path: Path) -> bool:
    return bool(_EVENTS_TABLE.fullmatch(path.name))


def is_mne_events(path: Path) -> bool:
    return bool(_MNE_EVENTS.fullmatch(path.name))


def is_events_file(path: Path) -> bool:
    """As far as its name tells."""
    return is_events_table(path) or is_mne_events(path) or path.name.lower().endswith("_intervalmarker.csv")


def events_table_of(path: Path) -> Path | None:
    """`a_events.tsv` for `a.edf`, and as in BIDS for `a_eeg.edf`."""
    kinds = "tsv", "csv", "txt", "xlsx"
    names = (f"{stem}{joint}events.{kind}" for stem in _stems(path) for joint in "_-. " for kind in kinds)
    return sibling(path, names)


def events_file_of(path: Path) -> Path | None:
    """A table of events, one of MNE's event files, or a second file of arrays."""
    return (
        events_table_of(path)
        or sibling(path, _event_file_names(path))
        or _hypnogram_of(path)
        or _events_of_folder(path)
    )


def label_list_of(path: Path) -> Path | None:
    """A log of its trials, or a far smaller file of its name, beside it or in a folder such as `true_labels`."""
    endings = (*ARRAY_FILES, *TABLE_FILES)
    stems = _stems(path)
    logs = [
        f"{stem}{joint}{word}{end}"
        for stem in stems
        for word in _LOG_WORDS
        for joint in "_-"
        for end in endings
    ]
    namesakes = [stem + ending for stem in stems for ending in endings]
    folders = [
        place.with_name(name)
        for place in (path, path.absolute().parent)
        if place.name
        for key, name in names_beside(place).items()
        if "." not in key and ("label" in key or key in (*_LOG_WORDS, "logs"))
    ]
    for folder in [path.parent, *folders]:
        # `sibling` passes over the name that it is given, which in another folder is no reason to.
        found = sibling(path if folder == path.parent else folder / "_", [*logs, *namesakes])
        if found and 20 * found.stat().st_size < path.stat().st_size:
            return found
    return None


def _stems(path: Path) -> list[str]:
    whole = Path(path.name.removesuffix(".gz")).stem
    return list(dict.fromkeys([whole, _KIND_OF_FILE.sub("", whole)]))


def _events_of_folder(path: Path) -> Path | None:
    """`events.csv` belongs to a recording that is alone in its folder."""
    table = sibling(path, (word + ending for word in ("events", "markers") for ending in TABLE_FILES))
    if table is None:
        return None
    ending = path.suffix.casefold()
    alike = {name for key, name in names_beside(path).items() if key.endswith(ending) and key[0] != "."}
    return table if alike <= {path.name, table.name} else None


def _event_file_names(path: Path) -> Iterator[str]:
    stems = _stems(path)
    for stem in stems:
        for ending in "eve.fif", "eve.fif.gz", "eve.txt", "annot.fif", "hypnogram.edf", "annotations.edf":
            yield from (f"{stem}{joint}{ending}" for joint in "-_")
        yield f"{stem}.eve"
    for word in _LABEL_WORDS:
        names = [f"{stem}{joint}{word}" for stem in stems for joint in "_-"]
        names.insert(2, _SIGNAL_WORD.sub(word, stems[0], count=1))
        for name in dict.fromkeys(names):
            yield from (name + ending for ending in (*ARRAY_FILES, *TABLE_FILES) if name != stems[0])
    yield from (f"{stem}_intervalMarker.csv" for stem in stems)  # Emotiv's


def _hypnogram_of(path: Path) -> Path | None:
    """Sleep-EDF changes the last letter of the name for the scorer: `SC4001E0-PSG`, `SC4001EC-Hypnogram`."""
    if not path.stem.lower().endswith("0-psg"):
        return None
    return sibling(
        path, (f"{path.stem[:-5]}{letter}-hypnogram.edf" for letter in "abcdefghijklmnopqrstuvwxyz")
    )


def _later_parts(path: Path) -> list[Path]:
    """MNE goes on from `a_raw.fif` in `a_raw-1.fif`, or from `a_split-01_eeg.fif` in `a_split-02_eeg.fif`."""

    def part(number: int) -> Path:
        if "split-01" in path.name:
            return path.with_name(path.name.replace("split-01", f"split-{number + 1:02d}"))
        return path.with_name(re.sub(r"(?i)(?=\.fif(\.gz)?$)", f"-{number}", path.name, count=1))

    parts = [path]
    while (following := part(len(parts))) != path and following.is_file() and _goes_on(parts[-1], following):
        parts.append(following)
    return parts[1:]


def _goes_on(path: Path, following: Path) -> bool:
    """A FIF file ends by naming its next part. If it does not, `rest-1.fif` is a recording of its own."""
    with reading(path, "FIF"), gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        file.seek(max(file.seek(0, 2) - _FIF_TAIL_BYTES, 0))
        tail = file.read()
    return any(following.name.encode(code, "replace") in tail for code in ("latin1", "utf-8"))
