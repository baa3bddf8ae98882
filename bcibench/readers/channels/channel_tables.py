"""What a BIDS `channels.tsv` says about a recording's channels."""

from pathlib import Path

from bcibench.readers.contents import FileContent
from bcibench.readers.guards import reading
from bcibench.readers.names import eeg_among, marker_key, plain_text, role
from bcibench.readers.tables.listings import read_listing


def add_channels_table(content: FileContent, path: Path) -> None:
    """Its types decide what is EEG and what is EOG, and its `status` what is bad."""
    with reading(path, "a table of channels"):
        table = read_listing(path, None, lambda name: name.lower() == "name")
    cells = {name.lower(): [plain_text(cell) for cell in column] for name, column in table.columns.items()}
    by_key = {marker_key(name): name for name in content.rows}
    names = [by_key.get(marker_key(name)) for name in cells.get("name", [])]
    if not any(names):
        content.notes.append(f"{path.name} names none of the channels of {content.name}, and is not used.")
        return
    types = {name: kind.upper() for name, kind in zip(names, cells.get("type", []), strict=False) if name}
    # A channel that the table leaves out, or leaves open, stays what the file says it is.
    typed_eeg = [
        name
        for name in content.rows
        if types.get(name) == "EEG" or (types.get(name, "N/A") in ("N/A", "NAN") and name in content.eeg)
    ]
    # Many tables call every channel EEG, so a name such as ECG or BioSemi's spare EXG1 still counts.
    stated = {
        n for n in typed_eeg if types.get(n) == "EEG" and role(n) == "unknown" and not n.startswith("EXG")
    }
    kept = stated | set(eeg_among(typed_eeg))
    content.eeg = [name for name in typed_eeg if name in kept] or content.eeg
    content.eog += [name for name, kind in types.items() if kind.endswith("EOG")]
    statuses = zip(names, cells.get("status", []), strict=False)
    content.bad_channels += [name for name, status in statuses if name and status.lower() == "bad"]
