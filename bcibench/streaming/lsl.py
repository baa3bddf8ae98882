"""Finding LSL streams by name, and listening to one."""

import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from types import ModuleType
from typing import Any

import numpy as np

from bcibench.core.errors import BcibenchError, cause_of, did_you_mean, import_extra, listing

# liblsl asks for streams in waves, and some answer only its second one.
_LOOK_SECONDS, _POLL_SECONDS = 1.2, 0.1
_OPEN_SECONDS = 10


def pylsl() -> ModuleType:
    try:
        return import_extra("pylsl", "live", "Lab Streaming Layer")
    except RuntimeError as error:
        raise BcibenchError(f"pylsl finds no liblsl for this computer ({cause_of(error)}).") from error


def markers_of(name: str) -> str:
    """The marker stream that goes with a signal."""
    return f"{name}-markers"


def heads_of(name: str, n_heads: int) -> list[str]:
    """The streams of people who are played together."""
    return [name] if n_heads == 1 else [f"{name}-{number}" for number in range(1, n_heads + 1)]


def find_streams(
    signals: Sequence[str], markers: Sequence[str] | None, wait: float
) -> tuple[list[Any], list[Any]]:
    """The `StreamInfo` of each head, and of each marker stream. Those that are named get `wait` seconds to appear.

    With `markers` None, the marker stream is the one named after the signal, or else every one of type Markers.
    """
    deadline = time.monotonic() + wait
    while True:
        visible: dict[str, list[Any]] = {}
        for info in pylsl().resolve_streams(_LOOK_SECONDS):
            visible.setdefault(info.name(), []).append(info)
        heads = [head for name in signals for head in _heads_called(name, visible)]
        missing = [name for name in (*heads, *(markers or ())) if name not in visible]
        if not missing or time.monotonic() > deadline:
            break
    if missing or not signals:
        problem = f"There is no LSL stream '{missing[0]}'." if missing else "Name a stream with stream=NAME."
        there = listing((_described(infos[0]) for infos in visible.values()), 40)
        hint = did_you_mean(missing[0], visible) if missing else ""
        raise BcibenchError(f"{problem}{hint} The streams on this network are: {there}.")
    if markers is None:
        typed = [name for name, infos in visible.items() if infos[0].type().lower() == "markers"]
        markers = [markers_of(signals[0])] if markers_of(signals[0]) in visible else typed
    for name in heads:
        if len(visible[name]) > 1:
            raise BcibenchError(
                f"{len(visible[name])} streams are called '{name}'. Stop or rename all but one."
            )
        if not _is_signal(visible[name][0]):
            raise BcibenchError(f"{_described(visible[name][0])} is no signal. Name markers with markers=.")
    return [visible[name][0] for name in heads], [visible[name][0] for name in markers]


def _heads_called(name: str, visible: dict[str, Any]) -> list[str]:
    n_heads = 0
    while name not in visible and f"{name}-{n_heads + 1}" in visible:
        n_heads += 1
    return heads_of(name, max(n_heads, 1))


def _is_signal(info: Any) -> bool:
    return info.channel_format() != pylsl().cf_string and info.type().lower() != "markers"


def _described(info: Any) -> str:
    size = f", {info.channel_count()} channels at {info.nominal_srate():g} Hz" if _is_signal(info) else ""
    return f"{info.name()} ({info.type()}{size})"


@dataclass(frozen=True)
class Arrival:
    """`values` is (n_samples, n_channels), with a time stamp for each. None says that the stream is gone."""

    listener: "Listener"
    values: np.ndarray | None
    stamps: np.ndarray


class Listener:
    """Takes a stream's samples in a thread of its own, since LSL drops what is unread when a sender goes away.

    Attributes:
        info: With the stream's whole description.
    """

    def __init__(self, info: Any, arrivals: SimpleQueue[Arrival]) -> None:
        self.name, self._arrivals, self._is_wanted = info.name(), arrivals, True
        self._opened = threading.Event()
        try:
            self._inlet = self._connect(info)
            self.info = self._inlet.info(_OPEN_SECONDS)
        except RuntimeError as error:
            raise BcibenchError(f"The stream '{self.name}' does not answer ({cause_of(error)}).") from error

    @contextmanager
    def listening(self) -> Iterator[None]:
        thread = threading.Thread(target=self._listen, daemon=True)
        thread.start()
        self._opened.wait()
        try:
            yield
        finally:
            self._is_wanted = False
            thread.join()
            self._inlet.close_stream()

    def _connect(self, info: Any) -> Any:
        lsl, is_here = pylsl(), info.hostname() == socket.gethostname()
        return lsl.StreamInlet(info, recover=False, processing_flags=0 if is_here else lsl.proc_clocksync)

    def _listen(self) -> None:
        while self._is_wanted:
            try:
                self._inlet.open_stream(_OPEN_SECONDS)
                self._opened.set()
                while self._is_wanted:
                    self._pull()
            except RuntimeError:  # both of pylsl's errors: the stream is lost, or it does not answer
                self._opened.set()
                self._arrivals.put(Arrival(self, None, np.empty(0)))
                self._find_again()

    def _pull(self) -> None:
        values, stamps = self._inlet.pull_chunk(_POLL_SECONDS, min_samples=1, as_numpy=True)
        if len(stamps):
            self._arrivals.put(Arrival(self, values.copy(), stamps.copy()))

    def _find_again(self) -> None:
        """Only a stream of the same name and shape is taken for this one."""
        shape = self.name, self.info.channel_count(), self.info.nominal_srate()
        while self._is_wanted:
            for info in pylsl().resolve_streams(_LOOK_SECONDS):
                if (info.name(), info.channel_count(), info.nominal_srate()) == shape:
                    self._inlet = self._connect(info)
                    return
