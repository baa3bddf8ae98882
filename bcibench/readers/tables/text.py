"""A text file to columns, in one pass and in pieces."""

import io
import re
import unicodedata
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError
from bcibench.readers.guards import check_size
from bcibench.readers.names import names_and_units, plain_text
from bcibench.readers.settings import ReadSettings
from bcibench.readers.tables.encoding import open_text
from bcibench.readers.tables.layout import COMMENT, Layout, find_layout
from bcibench.readers.tables.workbooks import WORKBOOKS, sheet_text

_SAMPLE_LINES = 300
_CELLS_PER_PIECE = 1_000_000
# With a decimal sign after them, or as spaces, the marks between thousands leave no doubt.
_IN_THOUSANDS = re.compile(r"[-+]?\d{1,3}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+|(?<= \d{3}))")
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


@dataclass
class Table:
    """Named columns of one length: floats, or objects where there is text. An empty cell is NaN.

    Attributes:
        named: The names come from the file; otherwise they are col1, col2 and so on.
        preamble: The text above the data.
        lines: The line of the file that each row is on, from 1.
    """

    name: str
    columns: dict[str, np.ndarray]
    lines: np.ndarray
    named: bool = True
    units: dict[str, str] = field(default_factory=dict)
    preamble: str = ""
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    def keep_rows(self, keep: np.ndarray) -> None:
        if not keep.all():
            self.lines = self.lines[keep]
            for name, column in self.columns.items():
                self.columns[name] = column[keep]

    def numbers(self, name: str, *, strict: bool = True) -> np.ndarray:
        """A column as floats. A cell that is no number is refused, or if not `strict` becomes NaN."""
        column = self.columns[name]
        if column.dtype != object:
            return column
        codes, cells = pd.factorize(column)
        parsed = [self._number(cell) for cell in cells]
        if strict and None in parsed:
            wrong = parsed.index(None)
            raise BcibenchError(
                f"{self.name}, line {self.lines[np.argmax(codes == wrong)]}: column '{name}' holds "
                f"'{plain_text(cells[wrong])[:40]}', which is not a plain number. Mend or remove that line."
            )
        return np.array([*parsed, None], dtype=float)[codes]

    def _number(self, cell: str | float) -> float | None:
        if not isinstance(cell, str):
            return cell
        text = unicodedata.normalize("NFKC", cell).strip().lower()
        if text in _NO_VALUE:
            return np.nan
        if grouped := _IN_THOUSANDS.fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        # The sign that is not this file's decimal sign could group thousands.
        if "_" in text or {",": ".", ".": ",", None: "_"}[self.decimal] in text:
            return None
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return None


def open_table(path: Path, settings: ReadSettings) -> tuple[TextIO, list[str]]:
    """The text of a file or of a workbook's sheet, and a note if its encoding is a guess."""
    if path.suffix.lower() in WORKBOOKS:
        return sheet_text(path, settings.variable, settings.max_gigabytes), []
    return open_text(path, settings.encoding, settings.events or ())


def first_lines(file: TextIO) -> tuple[list[str], bool]:
    """Enough lines to tell the layout by, and whether they are all that there are."""
    lines = [line.replace("\0", "") for line in islice(file, _SAMPLE_LINES)]
    return lines, len(lines) < _SAMPLE_LINES


def parse_table(path: Path, file: TextIO, lines: list[str], notes: list[str], max_gigabytes: float) -> Table:
    """From the open file and its `first_lines`."""
    layout = find_layout(lines if sum(map(len, lines)) < 1e6 else lines[:20])
    if layout is None:
        raise BcibenchError(f"{path.name} holds no rows of numbers. Export it again, with its samples.")
    file.seek(0)
    for _ in range(layout.first_row):
        file.readline()
    columns = _read_columns(path, file, layout, max_gigabytes)

    filled = np.zeros(len(columns[0]), dtype=bool)
    for column in columns:
        filled |= ~pd.isna(column)
    line_numbers = np.arange(len(filled)) + layout.first_row + 1
    n_named = len(layout.header) or layout.width
    for column in columns[n_named:]:
        if (extra := ~pd.isna(column)).any():
            raise too_many_cells(path, line_numbers[extra.argmax()], n_named)

    names, units = names_and_units(layout.header or [""] * n_named, layout.units)
    preamble = "".join(lines[: layout.first_row])
    by_name = dict(zip(names, columns, strict=False))
    table = Table(
        path.name, by_name, line_numbers, bool(layout.header), units, preamble, layout.decimal, notes
    )
    columns.clear()
    table.keep_rows(filled | _in_long_holes(filled))
    return table


def _in_long_holes(filled: np.ndarray) -> np.ndarray:
    """Three or more empty rows amid the data may be lost samples, as pandas writes NaN; fewer are spacing."""
    kept = np.flatnonzero(filled)
    in_hole = np.zeros(len(filled), dtype=bool)
    for i in np.flatnonzero(np.diff(kept) > 3):
        in_hole[kept[i] + 1 : kept[i + 1]] = True
    return in_hole


def _read_columns(path: Path, file: TextIO, layout: Layout, max_gigabytes: float) -> list[np.ndarray]:
    # The spare column catches cells beyond the last name.
    pieces: list[list[np.ndarray]] = [[] for _ in range(layout.width + 1)]
    n_rows = 0
    try:
        for frame in pd.read_csv(
            _Tidied(file),
            sep=layout.separator or r"\s+",
            decimal=layout.decimal or ".",
            header=None,
            names=range(len(pieces)),
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            chunksize=max(_CELLS_PER_PIECE // len(pieces), 1),
        ):
            n_rows += len(frame)
            check_size(path, n_rows * layout.width, max_gigabytes)
            for piece, (_, cells) in zip(pieces, frame.items(), strict=True):
                piece.append(cells.to_numpy(float if cells.dtype.kind in "iuf" else object, copy=True))
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            raise too_many_cells(path, int(line[1]) + layout.first_row, layout.width) from error
        raise
    return [np.concatenate(pieces.pop(0)) for _ in range(len(pieces))]


def too_many_cells(path: Path, line: int, width: int) -> BcibenchError:
    return BcibenchError(
        f"{path.name}, line {line}: more cells than the table's {width} columns. "
        "Name every column, and do not use the comma both as separator and as decimal sign."
    )


class _Tidied(io.TextIOBase):
    """The file with comment lines emptied, so that line numbers hold, and with plain minus signs."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def read(self, size: int | None = -1) -> str:
        text = (self._file.read(size or -1) + self._file.readline()).replace("\0", "").replace("−", "-")
        if any(sign in text for sign in "#%`"):
            return COMMENT.sub(" ", text)
        return text
