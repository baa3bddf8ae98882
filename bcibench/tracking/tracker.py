"""Logging to MLflow from a second process, so that its imports and its waiting overlap the computing."""

import os
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, Self

from bcibench.core.errors import warn
from bcibench.core.parallel import follow_parent, process_context, starting_processes
from bcibench.results.folder import Result
from bcibench.tracking import mlflow_store, sqlite_runs
from bcibench.tracking.entries import Entry, run_entry
from bcibench.tracking.mlflow_log import MlflowLog

# Modules that are worth importing ahead, for entries with a figure and for those with a model.
FOR_FIGURES = ("matplotlib.figure", "matplotlib.backends.backend_agg")
FOR_CLIENT = ("mlflow.store.tracking.sqlalchemy_store",)


class Tracker:
    """Takes entries at once and logs them in order. A store that fails costs a warning, never a result.

    It starts by importing the modules `ahead`. With `wait`, it leaves the disk alone until `open` is called.
    """

    def __init__(
        self, output_dir: Path, enabled: bool = True, wait: bool = False, ahead: Sequence[str] = ()
    ) -> None:
        self._output_dir, self._is_open = output_dir, False
        self._process: Any = None
        if enabled:
            mlflow_store.tracking_uri(output_dir)
            context = process_context()
            self._connection, far_end = context.Pipe()
            arguments = far_end, output_dir, ahead, os.getpid()
            self._process = context.Process(target=_serve, args=arguments, daemon=True)
            with starting_processes():
                self._process.start()
            far_end.close()
        if not wait:
            self.open()

    def open(self) -> None:
        self._is_open = True
        self._send("open")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._process is None:
            return
        try:
            if self._is_open and kind is not KeyboardInterrupt:
                self._finish()
        finally:
            self._process.kill()
            self._process.join()
            self._connection.close()

    def log(self, entry: Entry) -> None:
        self._send(entry)

    def log_run(self, result: Result) -> None:
        self._send(result.folder)

    def _send(self, message: Any) -> None:
        if self._process is not None:
            with suppress(OSError):  # a dead logger is reported at the end
                self._connection.send(message)

    def _finish(self) -> None:
        self._send(None)
        try:
            problem = self._connection.recv()
        except (EOFError, OSError):
            problem = "the logging process ended early"
        if problem:
            warn(
                f"Could not log to MLflow ({problem}). The results are safe in {self._output_dir}; "
                "`bcibench sync` logs them later."
            )


def describe_failure(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


def _serve(connection: Connection, output_dir: Path, ahead: Sequence[str], parent_pid: int) -> None:
    follow_parent(parent_pid)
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
        mlflow_store.set_mlflow_defaults()
        for module in ahead if sqlite_runs.suits(output_dir) else (*FOR_CLIENT, *ahead):
            import_module(module)
        inbox.get()  # "open"
        log = MlflowLog(output_dir)
        for message in iter(inbox.get, None):
            log.log(message if isinstance(message, Entry) else run_entry(Result.open(message)))
    except Exception as error:
        problem = describe_failure(error)
    receiver.join()
    connection.send(problem)
