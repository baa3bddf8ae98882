"""Logging to MLflow from a second process, so that its imports and its waiting overlap the computing."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any, Self

from bcibench.core.errors import BcibenchWarning, collecting_notes, warn
from bcibench.core.parallel import follow_parent, process_context, starting_processes
from bcibench.results.folder import Result
from bcibench.results.style import dispensable
from bcibench.tracking import mlflow_store
from bcibench.tracking.entries import Entry, run_entry
from bcibench.tracking.mlflow_log import PLOT_FILE, MlflowLog
from bcibench.tracking.sync import log_folders


class Tracker:
    """Takes entries at once and logs them in order. A store that fails costs a warning, never a result.

    Without an `output_dir`, it imports MLflow while the caller prepares the jobs, and waits for `open`.
    """

    def __init__(self, output_dir: Path | None = None, enabled: bool = True) -> None:
        self._is_open = self._has_results = False
        self._process: Any = None
        if enabled:
            context = process_context()
            self._connection, far_end = context.Pipe()
            self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
            with starting_processes():
                self._process.start()
            far_end.close()
        if output_dir is not None:
            self.open(output_dir, enabled)

    def open(self, output_dir: Path, enabled: bool) -> None:
        try:
            if enabled:
                mlflow_store.tracking_uri(output_dir)
                self._is_open = True
                self._send(output_dir)
        finally:
            if not self._is_open:
                self._stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if self._is_open and kind is not KeyboardInterrupt:
                self._finish()
        finally:
            self._stop()

    def _stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._connection.close()
            self._process = None

    def log(self, entry: Entry) -> None:
        self._has_results |= entry.folder is not None or entry.model is not None
        if entry.draw is not None and self._process is not None:
            entry = _already_drawn(entry.draw, entry)
        self._send(entry)

    def log_run(self, result: Result) -> None:
        self._has_results = True
        self._send(result.folder)

    def _send(self, message: Any) -> None:
        if self._process is not None:
            with suppress(OSError):  # a dead logger is reported at the end
                self._connection.send(message)

    def _finish(self) -> None:
        self._send(None)
        try:
            notes, problem = self._connection.recv()
        except (EOFError, OSError):
            notes, problem = [], "the logging process ended early"
        for note in notes:
            warn(note)
        if problem and self._has_results:
            warn(
                f"Could not log to MLflow ({problem}). The results are saved; `bcibench sync` logs them later."
            )
        elif problem:
            warn(f"Could not log to MLflow ({problem}).")


def _already_drawn(draw: Callable[[Path], object], entry: Entry) -> Entry:
    """This process has matplotlib loaded, and nothing else to do while the logger catches up."""
    with TemporaryDirectory() as folder, dispensable(path := Path(folder) / PLOT_FILE):
        draw(path)
        return replace(entry, draw=partial(Path.write_bytes, data=path.read_bytes()))
    return replace(entry, draw=None)


def _serve(connection: Connection) -> None:
    follow_parent()
    warnings.simplefilter("ignore", BcibenchWarning)  # they go to the parent, which shows them
    inbox: SimpleQueue[Any] = SimpleQueue()

    def receive() -> None:  # keeps the pipe empty, so that the sender never waits for MLflow
        with suppress(EOFError):
            for message in iter(connection.recv, None):
                inbox.put(message)
        inbox.put(None)

    receiver = Thread(target=receive, daemon=True)
    receiver.start()
    notes: list[str] = []
    problem = None
    try:
        with collecting_notes(notes):
            mlflow_store.import_mlflow()
            output_dir = inbox.get()
            log = MlflowLog(output_dir)
            if log.is_replacement:
                log_folders(log, output_dir)
            for message in iter(inbox.get, None):
                log.log(message if isinstance(message, Entry) else run_entry(Result.open(message)))
    except Exception as error:
        problem = mlflow_store.describe_failure(error)
    receiver.join()
    connection.send((notes, problem))
