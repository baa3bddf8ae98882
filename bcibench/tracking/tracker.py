"""Logging to MLflow from a second process, so that its seconds of start-up overlap the computing.

Nothing heavy is imported here, so that a sweep can start that process before it does anything else.
"""

import os
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from threading import Thread
from typing import TYPE_CHECKING, Any, Self

from bcibench.core.errors import warn
from bcibench.core.parallel import follow_parent, process_context, starting_processes
from bcibench.tracking import mlflow_store

if TYPE_CHECKING:
    from bcibench.results.folder import Result
    from bcibench.tracking.entries import Entry


class Logger:
    """The second process. It imports MLflow at once, and leaves the disk alone until it is sent an output folder."""

    def __init__(self) -> None:
        context = process_context()
        self.connection, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, os.getpid()), daemon=True)
        with starting_processes():
            self._process.start()
        far_end.close()

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


class Tracker:
    """Takes entries at once and logs them in order. A store that fails costs a warning, never a result.

    With `wait`, it leaves the disk alone until `open` is called. `logger` is one that was started earlier.
    """

    def __init__(
        self, output_dir: Path, enabled: bool = True, wait: bool = False, logger: Logger | None = None
    ) -> None:
        self._output_dir, self._is_open = output_dir, False
        if enabled:
            mlflow_store.tracking_uri(output_dir)
        elif logger:
            logger.close()
        self._logger = (logger or Logger()) if enabled else None
        if not wait:
            self.open()

    def open(self) -> None:
        self._is_open = True
        self._send(self._output_dir)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._logger is None:
            return
        try:
            if self._is_open and kind is not KeyboardInterrupt:
                self._finish(self._logger)
        finally:
            self._logger.close()

    def log(self, entry: "Entry") -> None:
        if entry.draw and self._logger:
            # Drawn here, while the logger works off the last jobs. If that fails, it tries and reports why.
            with suppress(Exception), TemporaryDirectory() as folder:
                entry.draw(figure := Path(folder) / "figure.png")
                entry = replace(entry, draw=partial(Path.write_bytes, data=figure.read_bytes()))
        self._send(entry)

    def log_run(self, result: "Result") -> None:
        self._send(result.folder)

    def _send(self, message: Any) -> None:
        if self._logger is not None:
            with suppress(OSError):  # a dead logger is reported at the end
                self._logger.connection.send(message)

    def _finish(self, logger: Logger) -> None:
        self._send(None)
        try:
            problem = logger.connection.recv()
        except (EOFError, OSError):
            problem = "the logging process ended early"
        if problem:
            warn(
                f"Could not log to MLflow ({problem}). The results are safe in {self._output_dir}; "
                "`bcibench sync` logs them later."
            )


def describe_failure(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


def _serve(connection: Connection, parent_pid: int) -> None:
    follow_parent(parent_pid)
    from bcibench.results.folder import Result
    from bcibench.tracking.entries import Entry, run_entry
    from bcibench.tracking.mlflow_log import MlflowLog

    inbox: SimpleQueue[Any] = SimpleQueue()

    def receive() -> None:  # keeps the pipe empty, so that the sender never waits for MLflow
        with suppress(EOFError):
            for message in iter(connection.recv, None):
                inbox.put(message)
        inbox.put(None)

    receiver = Thread(target=receive, daemon=True)
    receiver.start()
    problem = None
    try:
        mlflow_store.import_mlflow()
        log = MlflowLog(inbox.get())
        for message in iter(inbox.get, None):
            log.log(message if isinstance(message, Entry) else run_entry(Result.open(message)))
    except Exception as error:
        problem = describe_failure(error)
    receiver.join()
    connection.send(problem)
