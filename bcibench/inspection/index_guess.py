"""A table in a study's folder that lists its files, with their people, classes or rates."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bcibench.core.errors import BcibenchError
from bcibench.datasets.folders import tidy_name
from bcibench.datasets.manifest import Entry
from bcibench.inspection.classes import GROUP_COLUMN
from bcibench.readers.guards import reading
from bcibench.readers.names import as_number, is_blank, is_label_column, name_key, plain_text
from bcibench.readers.settings import ReadSettings
from bcibench.readers.splitting import field_of
from bcibench.readers.tables.devices import stated_rate
from bcibench.readers.tables.listings import read_listing

_TABLE = re.compile(
    r"\D*(label|meta|index|files|annot|info|list|manifest|recordings|dataset)\D*\.(csv|tsv|xlsx)",
    re.IGNORECASE,
)
_FILE_COLUMN = re.compile(r"(eeg)?(file|path|recording|record)(name|path|id)?")
_LARGEST_BYTES = 5e6


def listed_entries(folder: Path, entries: list[Entry]) -> tuple[str, list[Entry]] | None:
    """The table's name, and the entries that it lists with what it says of them; None if there is no such table."""
    by_text = defaultdict(list)
    for entry in entries:
        path = entry.name.casefold()
        for text in {path, path.rpartition(".")[0], Path(path).name, Path(path).stem}:
            by_text[text].append(entry)
    for table in sorted(folder.iterdir()):
        if _TABLE.fullmatch(table.name) and table.stat().st_size < _LARGEST_BYTES:
            with suppress(BcibenchError), reading(table, "a table"):
                columns = read_listing(table, None, _names_files).columns
                listed = _listed(
                    {name: list(map(plain_text, cells)) for name, cells in columns.items()}, by_text
                )
                if 2 * len(listed) >= len(entries):
                    return table.name, listed
    return None


def _names_files(column: str) -> bool:
    return bool(_FILE_COLUMN.fullmatch(name_key(column)))


def _listed(columns: dict[str, list[str]], by_text: dict[str, list[Entry]]) -> list[Entry]:
    """Empty unless it has one row for each file, and says something of them."""
    files = next(filter(_names_files, columns), None)
    meanings = {meaning: name for name in reversed(columns) if name != files and (meaning := _meaning(name))}
    if files is None or not meanings or len(set(columns[files])) < len(columns[files]):
        return []
    listed = []
    for row, text in enumerate(columns[files]):
        found = by_text.get(tidy_name(text).casefold().removeprefix("./"), [])
        cells = {
            meaning: columns[name][row]
            for meaning, name in meanings.items()
            if not is_blank(columns[name][row])
        }
        rate = as_number(cells.pop("sfreq", ""))
        if len(found) == 1:
            listed.append(
                replace(found[0], fields=cells, settings={"sfreq": rate} if rate and rate > 0 else {})
            )
    return listed


def _meaning(column: str) -> str | None:
    if stated_rate(f"{column}=1"):
        return "sfreq"
    return field_of(column, ReadSettings()) or (
        "label" if is_label_column(column) or GROUP_COLUMN.match(column) else None
    )
