"""A sheet of an Excel or OpenDocument workbook as the text of a table."""

import csv
import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bcibench.core.errors import BcibenchError, listing
from bcibench.readers.contents import SettingNeeded
from bcibench.readers.guards import MAX_GIGABYTES, check_size

WORKBOOKS = (".xlsx", ".xls", ".ods", ".xlsm", ".xlsb")
_WITH_COMMA = re.compile(r"-?\d+,\d+")


def sheet_text(path: Path, sheet: str | None, max_gigabytes: float = MAX_GIGABYTES) -> io.StringIO:
    """The named sheet, or else the only large one, with tabs between its cells."""
    sheets = _sheets(path, max_gigabytes)
    if sheet is None:
        sizes = {name: found.height * found.width for name, found in sheets.items()}
        large = [name for name, size in sizes.items() if size > max(sizes.values()) / 10]
        if len(large) > 1:
            raise SettingNeeded(
                f"{path.name} has several sheets that could be the EEG: {listing(large)}. "
                "Name one in dataset.variable.",
                "variable",
            )
        sheet = large[0]
    if sheet not in sheets:
        raise BcibenchError(
            f"dataset.variable is '{sheet}', but {path.name} has the sheets {listing(sheets)}."
        )
    return _as_text(sheets[sheet].to_python(skip_empty_area=False))


def listing_text(path: Path, is_key: Callable[[str], bool] = bool) -> io.StringIO:
    """The first sheet with a column that `is_key` knows by its name, or else the first."""
    sheets = [sheet.to_python(skip_empty_area=False) for sheet in _sheets(path, MAX_GIGABYTES).values()]
    keyed = (rows for rows in sheets if any(is_key(str(cell)) for row in rows[:20] for cell in row))
    return _as_text(next(keyed, sheets[0]))


def _sheets(path: Path, max_gigabytes: float) -> dict:
    """Those that are not empty, by name."""
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_size(path, sum(member.file_size for member in archive.infolist()) / 8, max_gigabytes)
    with CalamineWorkbook.from_path(str(path)) as workbook:
        sheets = {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names}
    if filled := {name: sheet for name, sheet in sheets.items() if sheet.height}:
        return filled
    raise BcibenchError(f"{path.name} has only empty sheets. Export it again.")


def _with_point(cell: Any) -> Any:
    """Where the comma is the decimal sign, a point in text groups thousands."""
    is_number = isinstance(cell, str) and re.fullmatch(r"-?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?", cell)
    return cell.replace(".", "").replace(",", ".") if is_number else cell


def _as_text(rows: list[list]) -> io.StringIO:
    # Numbers that were pasted as text keep their decimal comma. 1,234 alone could as well be thousands.
    typed = (cell for row in rows for cell in row if isinstance(cell, str) and _WITH_COMMA.fullmatch(cell))
    if any(len(cell.partition(",")[2]) != 3 for cell in typed):
        rows = [[_with_point(cell) for cell in row] for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    text.seek(0)
    return text
