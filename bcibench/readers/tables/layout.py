"""Finding the separator, the decimal sign and the header in the first lines of a text table."""

import csv
import re
import statistics
from dataclasses import dataclass

from bcibench.dsp.electrodes import has_position
from bcibench.readers.channels.units import microvolts_per
from bcibench.readers.names import plain_text
from bcibench.readers.timing import SECONDS_PER

# Spreadsheet errors such as #DIV/0!, and markers such as #1 that lead a row, are cells and not comments.
COMMENT = re.compile(r"^[ \t]*(?:#(?![A-Z/0]+[!?]|N/A|\w+[,;\t][-\d])|%|```).*", re.MULTILINE)
_NUMBER = re.compile(
    r"[-+−(]?(\d+([.,]\d+)*\.?|[.,]\d+)(e[-+]?\d+)?[-)]?|nan|[-+]?inf|[\d/.T -]*\d:\d\d[\d:.,+ZAPM -]*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """How a text table is written.

    Attributes:
        separator: None for runs of spaces.
        decimal: None if the first lines hold only whole numbers.
        header: Empty if the table has none.
        units: The row of units below the header, if any.
        first_row: The line where the data starts, from 0.
    """

    separator: str | None
    decimal: str | None
    header: list[str]
    units: list[str]
    first_row: int
    width: int


def find_layout(lines: list[str]) -> Layout | None:
    """None if the lines hold no numbers."""
    separator = _separator([line for line in lines if not COMMENT.match(line)])
    rows = [[] if COMMENT.match(line) else _cells(line, separator) for line in lines]
    counts = [count_numbers(row) for row in rows]
    if not any(counts):
        return None
    typical = statistics.median_high([count for count in counts if count][-50:])
    data = [i for i, count in enumerate(counts) if count >= 0.75 * typical]
    width = statistics.median_high([len(rows[i]) for i in data[-50:]])
    first = _first_data_row(rows, data, width)
    header, units, first = _header(lines, separator, first, width)
    if not header and _is_numbered_header(rows[first], [rows[i] for i in data if i > first]):
        header, first = rows[first], first + 1
    cells = [cell for row in rows[first:] for cell in row if _NUMBER.fullmatch(cell) and ":" not in cell]
    commas, points = (sum(sign in cell for cell in cells) for sign in ",.")
    decimal = "," if commas > points else "." if points else None
    return Layout(separator, decimal, header, units, first, max(len(header), *map(len, rows[first:]), 1))


def _cells(line: str, separator: str | None) -> list[str]:
    text = line.rstrip("\n") if separator else " ".join(line.split())
    row = next(csv.reader([text[:2_000_000]], delimiter=separator or " ", skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _separator(lines: list[str]) -> str | None:
    def score(separator: str | None) -> int:
        rows = [_cells(line, separator) for line in lines[-50:]]
        return sum(count_numbers(row) for row in rows if len(row) > 1)

    # In a tie the comma loses, since it may be the decimal sign.
    best = max(["\t", ";", "|", ","], key=score)
    return None if score(None) > 2 * score(best) else best


def _first_data_row(rows: list[list[str]], data: list[int], width: int) -> int:
    """Skip details such as `Rate,250` above the header, which in a narrow table look like data."""
    for i, row in enumerate(rows[: data[-1]]):
        if len(row) >= width and all(row[:width]) and not count_numbers(row):
            above = [rows[j] for j in data if j < i]
            if not any(_NUMBER.fullmatch(detail[0]) for detail in above):
                data = [j for j in data if j > i]
    return data[0]


def _header(
    lines: list[str], separator: str | None, first: int, width: int
) -> tuple[list[str], list[str], int]:
    """The names and units nearest above line `first`, and the line after them."""
    units: list[str] = []
    start = None
    for i in reversed(range(first)):
        is_comment = bool(COMMENT.match(lines[i]))
        cells = [
            plain_text(cell) for cell in _cells(lines[i].lstrip("#% ") if is_comment else lines[i], separator)
        ]
        filled = [cell for cell in cells if cell]
        if start is None and is_units_row(filled):
            units, start = [cell.strip("()[]") for cell in cells], i + 1
        elif (
            (len(filled) > width / 2 or (len(cells) == 1 and has_position(cells[0])))
            and count_numbers(filled) < len(filled) / 2
            and not (is_comment and len(cells) != width)
        ):
            return cells, units, start or i + 1
    return [], units, first


def is_units_row(cells: list[str]) -> bool:
    bare = [cell.strip("()[]") for cell in cells]
    if any(map(_NUMBER.fullmatch, bare)):
        return False
    known = [cell in SECONDS_PER or cell == "-" or microvolts_per(cell) is not None for cell in bare]
    return bool(cells) and sum(known) >= len(cells) / 2


def _is_numbered_header(row: list[str], below: list[list[str]]) -> bool:
    """Channels named 0, 1, 2 or 1, 2, 3, as pandas and MATLAB write them."""
    numbers = [cell for cell in row if _NUMBER.fullmatch(cell)]
    counting = [[str(n) for n in range(start, start + len(numbers))] for start in (0, 1)]
    return bool(below) and len(numbers) > 2 and numbers in counting
