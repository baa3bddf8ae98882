"""Showing the cues of a calibration session in the terminal, after a look at the channels."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich.align import Align
from rich.console import Console
from rich.text import Text

from bcibench.core.errors import BcibenchError, check_number
from bcibench.core.recording import Recording
from bcibench.core.text import printable
from bcibench.preprocessing.bad_channels import channel_faults, fault_in_words
from bcibench.readers.channels.units import amplitude

_ARROWS = {"left": "◀━━━━━━━━", "right": "━━━━━━━━▶", "up": "▲", "down": "▼", "feet": "▼"}


@dataclass(frozen=True, kw_only=True)
class CuePlan:
    """`trials` of each class. A cue shows for `task` seconds, after a cross of `pause` seconds and up to one more."""

    classes: Sequence[str]
    trials: int = 20
    task: float = 4.0
    pause: float = 2.0
    seed: int | None = None

    def __post_init__(self) -> None:
        if len(set(self.classes)) < max(2, len(self.classes)):
            raise BcibenchError(f"cues is {list(self.classes)}, but must list two or more different classes.")
        check_number("trials", self.trials, 1, integer=True)
        check_number("task (seconds)", self.task, above=0)
        check_number("pause (seconds)", self.pause, 0)

    def schedule(self) -> list[tuple[float, str]]:
        """When the screen changes, in seconds, and to what: a class, or "" for the cross. The last ends it."""
        rng = np.random.default_rng(self.seed)
        changes, now = [(0.0, "")], 0.0
        for name in rng.permutation(np.repeat(self.classes, self.trials)):
            now += self.pause + rng.random()  # so that the moment cannot be foreseen
            changes += [(now, str(name)), (now + self.task, "")]
            now += self.task
        return [*changes, (now + self.pause, "")]


def quality_lines(recording: Recording) -> list[str]:
    """Each channel's size and any fault, several to a line."""
    faults = channel_faults(recording, range(len(recording.channels)))
    cells = [
        f"{printable(name):>6} {amplitude(signal[None], recording.sfreq):6.1f} uV "
        f"{fault_in_words(faults.get(place, 'ok')):<8}"
        for place, (name, signal) in enumerate(zip(recording.channels, recording.signal, strict=True))
    ]
    return [" ".join(cells[start : start + 3]).rstrip() for start in range(0, len(cells), 3)]


@contextmanager
def cue_screen() -> Iterator["CueScreen"]:
    """The whole terminal; where standard error is none, a line for each cue."""
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        yield CueScreen(None)
        return
    with console.screen() as screen:
        yield CueScreen(screen)


@dataclass(frozen=True)
class CueScreen:
    screen: Any

    def show(self, name: str) -> None:
        if self.screen is not None:
            cue = f"{_ARROWS.get(name.lower(), '')}\n\n{printable(name).upper()}\n\n" if name else "+"
            self.screen.update(Align.center(Text(cue, style="bold", justify="center"), vertical="middle"))
        elif name:
            print(f"Cue: {printable(name)}", file=sys.stderr, flush=True)
