"""A table, and its text as Markdown, LaTeX and CSV. Cells stay text in each."""

import re
import unicodedata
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
    "±": r"$\pm$",
}
# pdfLaTeX has Greek letters in mathematics only.
_LATEX |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
} | {"Δ": r"$\Delta$"}
_TITLES_IN_LATEX = {"dz": "$d_z$", "r": "$r$", "p": "$p$", "A - B": "A $-$ B"}


@dataclass(frozen=True)
class Column:
    """A column of text, or of numbers.

    Attributes:
        show: Rounds a number, or a tuple of an interval's ends, for reading; text has none.
        best: `max` or `min`, if the best value is to be marked.
        spreads: Standard deviations, which follow the values after a ±.
    """

    title: str
    values: Sequence[Any]
    show: Callable[[Any], str] | None = None
    best: Callable[[list[float]], float] | None = None
    spreads: Sequence[float] = ()

    @property
    def cells(self) -> list[str]:
        show = self.show or printable
        texts = list(map(show, self.values))
        for row, spread in enumerate(self.spreads):
            if pd.notna(spread):
                texts[row] += f" ± {show(spread)}"
        return texts

    @property
    def best_rows(self) -> list[int]:
        """All that read the same as the best. Nothing is marked where there is no rival."""
        known = [value for value in self.values if pd.notna(value)] if self.best else []
        if not (self.best and self.show) or len(known) < 2:
            return []
        best = self.show(self.best(known))
        return [row for row, value in enumerate(self.values) if self.show(value) == best]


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
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def marked(self) -> set[tuple[int, int]]:
        """The row and column of each best value."""
        return {(row, place) for place, column in enumerate(self.columns) for row in column.best_rows}

    def written(self, cell: Callable[[str, bool], str], bold: str) -> list[list[str]]:
        """The rows, with each cell's text and whether it is a number put through `cell`, and the best into `bold`."""
        marked, text_columns = self.marked, self.text_columns
        rows = [
            [cell(text, place not in text_columns) for place, text in enumerate(row)] for row in self.rows
        ]
        for row, place in marked:
            rows[row][place] = bold % rows[row][place]
        return rows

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
    rows = [map(escaped, table.header), rule, *table.written(lambda text, _: escaped(text), "**%s**")]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\nTable: {escaped(table.caption)}\n"


def latex(table: Table, label: str) -> str:
    """`label` is for \\ref, after `tab:`."""

    def escaped(text: str, is_number: bool = False) -> str:
        text = "".join(_LATEX.get(character, character) for character in printable(text))
        return re.sub(r"-(?=\d)", "$-$", text) if is_number else text

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    key = re.sub(r"[^a-zA-Z0-9]+", "-", label)
    caption = rf"\caption{{{escaped(table.caption)}}}\label{{tab:{key}}}"
    layout = "".join(
        "r" if column.show else "p{8cm}" if max(map(len, column.cells)) > _LONG_CELL else "l"
        for column in table.columns
    )
    head = [
        r"\toprule",
        line([_TITLES_IN_LATEX.get(title) or escaped(title) for title in table.header]),
        r"\midrule",
    ]
    body = [*map(line, table.written(escaped, r"\textbf{%s}")), r"\bottomrule"]
    if len(body) > _ROWS_PER_PAGE:
        lines = [r"% Needs \usepackage{booktabs,longtable}", rf"\begin{{longtable}}{{{layout}}}"]
        lines += [rf"{caption} \\", *head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}"]
    else:
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table}",
            r"\centering",
            caption,
            r"\smallskip",
        ]
        lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        lines += [rf"\begin{{tabular}}{{{layout}}}", *head, *body, r"\end{tabular}}", r"\end{table}"]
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
        if column.spreads:
            columns.append(pd.Series(column.spreads, name=f"{printable(column.title)} SD"))
    with replacing(path) as partial:
        write_table(partial, pd.concat(columns, axis=1))
