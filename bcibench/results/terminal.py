"""Tables and progress for the terminal. A pipe gets plain text."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bcibench.core.progress import Progress, no_progress
from bcibench.core.text import printable

_PIPE_WIDTH = 240


def console() -> Console:
    """Standard output. Markup is off, so that a class called [red] is printed as such."""
    on_terminal = sys.stdout.isatty()
    width = None if on_terminal else _PIPE_WIDTH
    return Console(markup=False, emoji=False, highlight=False, force_terminal=on_terminal, width=width)


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[Any]], text_columns: Sequence[int] = (0,)
) -> None:
    """Numbers are right-aligned; the columns at `text_columns` are left-aligned and may wrap."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, title in enumerate(header):
        is_text = position in text_columns
        table.add_column(
            Text(printable(title)),
            justify="left" if is_text else "right",
            overflow="fold",
            no_wrap=not is_text,
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    output = console()
    if output.is_terminal:
        output.print(table)
        return
    with output.capture() as captured:
        output.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def number(value: float | None, digits: int = 3) -> str:
    return "-" if value is None or value != value else f"{value:.{digits}f}"


def interval(ends: Sequence[float | None]) -> str:
    low, high = ends
    return "-" if low is None or low != low else f"{number(low, 2)} to {number(high, 2)}"


class TimeLeft:
    """Goes by the pace of each kind of step since its count last started."""

    def __init__(self) -> None:
        self._starts: dict[str, tuple[float, int]] = {}
        self._latest: dict[str, int] = {}

    def text(self, description: str, done: int, total: int, now: float) -> str:
        if description not in self._starts or done < self._latest[description]:
            self._starts[description] = now, done
        self._latest[description] = done
        started, first = self._starts[description]
        seconds = round((now - started) * (total - done) / (done - first)) if done > first else 0
        return f"about {timedelta(seconds=seconds)} left" if seconds > 0 else ""


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error that vanishes afterwards; nothing if that is no terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress as bars

    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.MofNCompleteColumn()
    time_left = TimeLeft()
    # No refresh thread: workers are forked while the bar is up.
    with bars.Progress(
        *columns,
        bars.TextColumn("{task.fields[left]}"),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    ) as display:
        task = display.add_task("Starting", total=None, left="")

        def update(description: str, done: int, total: int) -> None:
            left = time_left.text(description, done, total, time.monotonic())
            display.update(
                task, description=printable(description), completed=done, total=total, left=left, refresh=True
            )

        yield update
