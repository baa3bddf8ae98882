"""A table, and its text as Markdown, LaTeX and CSV. Cells stay text in each."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bcibench.core.files import replacing
from bcibench.core.text import printable
from bcibench.results.folder import write_table

_LONG_CELL, _ROWS_PER_PAGE = 60, 45
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Column:
    """`show` rounds a number, or a tuple of an interval's ends, for reading; text has none."""

    title: str
    values: Sequence[Any]
    show: Callable[[Any], str] | None = None


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[Column]

    @property
    def header(self) -> list[str]:
        return [printable(column.title) for column in self.columns]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(map(c.show or printable, c.values) for c in self.columns), strict=True))

    @property
    def text_columns(self) -> list[int]:
        return [position for position, column in enumerate(self.columns) if column.show is None]

    def narrowed(self, width: int, expendable: Sequence[str]) -> "Table":
        """Without as many of the `expendable` columns, first to last, as it takes to fit `width` characters."""
        widths = [2 + max(map(len, cells)) for cells in zip(self.header, *self.rows, strict=True)]
        if sum(widths) - 2 <= width or not expendable:
            return self
        kept = [column for column in self.columns if column.title != expendable[0]]
        return replace(self, columns=kept).narrowed(width, expendable[1:])


def markdown(table: Table) -> str:
    def escaped(text: str) -> str:  # an underscore inside a word is no emphasis
        return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))

    rule = [":--" if column.show is None else "--:" for column in table.columns]
    rows = [map(escaped, table.header), rule, *(map(escaped, row) for row in table.rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\nTable: {escaped(table.caption)}\n"


def latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in printable(text))

    def line(cells: Sequence[str], text_columns: Sequence[int]) -> str:
        texts = [
            escaped(cell) if position in text_columns else re.sub(r"-(?=\d)", "$-$", escaped(cell))
            for position, cell in enumerate(cells)
        ]
        return " & ".join(texts) + r" \\"

    rows, caption = table.rows, rf"\caption{{{escaped(table.caption)}}}"
    layout = "".join(
        "r" if column.show else "p{8cm}" if max(map(len, cells)) > _LONG_CELL else "l"
        for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True)
    )
    head = [r"\toprule", line(table.header, range(len(table.columns))), r"\midrule"]
    body = [*(line(row, table.text_columns) for row in rows), r"\bottomrule"]
    if len(rows) > _ROWS_PER_PAGE:
        lines = [r"% Needs \usepackage{booktabs,longtable}", rf"\begin{{longtable}}{{{layout}}}"]
        lines += [rf"{caption} \\", *head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}"]
    else:
        lines = [r"% Needs \usepackage{booktabs,adjustbox}", r"\begin{table}", r"\centering", caption]
        lines += [r"\begin{adjustbox}{max width=\linewidth}", rf"\begin{{tabular}}{{{layout}}}", *head, *body]
        lines += [r"\end{tabular}", r"\end{adjustbox}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def write_csv(path: Path, table: Table) -> None:
    """Numbers are not rounded, and an interval takes two columns."""
    columns = []
    for column in table.columns:
        if isinstance(column.values[0], tuple):
            lows, highs = zip(*column.values, strict=True)
            columns += [
                pd.Series(lows, name=f"{column.title} low"),
                pd.Series(highs, name=f"{column.title} high"),
            ]
        else:
            cells = [printable(cell) if isinstance(cell, str) else cell for cell in column.values]
            columns.append(pd.Series(cells, name=printable(column.title)))
    with replacing(path) as partial:
        write_table(partial, pd.concat(columns, axis=1))
