"""One level of parallel work, on the standard library's pool. Results do not depend on the number of workers."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from bcibench.core.errors import BcibenchError, BcibenchWarning, check_number, warn
from bcibench.core.progress import Progress, epoch_listener, no_progress, report_epochs

Result = TypeVar("Result")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_BETWEEN_REPORTS = 0.5


def can_fork() -> bool:
    """Not where the program has chosen another way to start processes, nor once CUDA runs, which cannot be forked."""
    torch = sys.modules.get("torch")
    if torch is not None and torch.cuda.is_initialized():
        return False
    return sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) in (None, "fork")


def process_context() -> Any:
    """Forked workers start with the scientific stack already imported, which saves seconds each."""
    return multiprocessing.get_context("fork" if can_fork() else "spawn")


@contextmanager
def starting_processes() -> Iterator[None]:
    """A spawned process would first run the caller's script again, unless that is hidden as it starts."""
    script = sys.modules["__main__"]
    if not can_fork():
        sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def follow_parent(is_dismissed: Callable[[], bool] = lambda: False) -> None:
    """Make this child process leave Ctrl-C to its parent, use one thread, and end when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    threadpool_limits(1)
    gc.freeze()  # scanning what was inherited would copy its pages
    parent: Any = multiprocessing.parent_process()

    def watch() -> None:
        while parent.is_alive() and not is_dismissed():
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start_worker(dismissed: Any, epochs: Any) -> None:
    """Both are shared memory. `epochs` holds those done and planned of the training that has got furthest."""
    follow_parent(lambda: dismissed.value)

    def share(done: int, total: int) -> None:
        if epochs[0] == epochs[1] or done * epochs[1] > epochs[0] * total:
            epochs[:] = done, total

    epoch_listener.set(share)


class Workers:
    """A pool of `n_jobs` processes, started on first use. -1 is all cores, -2 all but one."""

    def __init__(self, n_jobs: int = 1) -> None:
        check_number("n_jobs", n_jobs, integer=True)
        if n_jobs == 0:
            raise BcibenchError("n_jobs is 0. Give a number of processes, or -1 for all cores.")
        n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.n_jobs = n_jobs if n_jobs > 0 else max(1, n_cores + 1 + n_jobs)
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers, whatever they are doing."""
        if self._pool is not None:
            self._dismissed.value = True
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def map(
        self,
        function: Callable[[Any], Result],
        tasks: Sequence[Any],
        progress: Progress = no_progress,
        description: str = "",
    ) -> list[Result]:
        """The results in the order of the tasks. `progress` counts them under `description`."""
        results = {}
        for index, result in self.as_completed(function, tasks):
            results[index] = result
            progress(description, len(results), len(tasks))
        return [results[index] for index in range(len(tasks))]

    def as_completed(
        self, function: Callable[[Any], Result], tasks: Sequence[Any]
    ) -> Generator[tuple[int, Result], None, None]:
        """Hands the tasks out at once, and yields each one's position and result as it ends.

        The workers' warnings are raised again here. Closing the generator withdraws the tasks not yet begun.
        """
        if self.n_jobs == 1:
            return _in_this_process(function, tasks)
        try:
            return self._results(self._submit(function, tasks))
        except BrokenProcessPool:  # by earlier tasks, whose results will say so
            self.close()
            return self._results(self._submit(function, tasks))

    def _submit(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> dict[Future, int]:
        if self._pool is None:
            context = process_context()
            self._dismissed, self._epochs = context.RawValue("b"), context.RawArray("q", 2)
            shared = self._dismissed, self._epochs
            self._pool = ProcessPoolExecutor(self.n_jobs, context, _start_worker, shared)
        self._epochs[:] = 0, 0
        with starting_processes():
            return {self._pool.submit(_recording_warnings, function, task): n for n, task in enumerate(tasks)}

    def _results(self, futures: dict[Future, int]) -> Generator[tuple[int, Any], None, None]:
        try:
            for future in self._ended(futures):
                result, caught = future.result()
                for message, category in caught:
                    if category is BcibenchWarning:
                        warn(message)
                    else:
                        warnings.warn(message, category, stacklevel=1)
                yield futures.pop(future), result
        except BrokenProcessPool as error:
            raise BcibenchError(
                "A worker process was killed, most often for lack of memory. Try a lower n_jobs."
            ) from error
        finally:
            for future in futures:
                future.cancel()

    def _ended(self, futures: Iterable[Future]) -> Iterator[Future]:
        """`as_completed`, which reports the workers' epochs while it waits."""
        pending = set(futures)
        while pending:
            with suppress(TimeoutError):
                for future in as_completed(list(pending), _SECONDS_BETWEEN_REPORTS):
                    pending.remove(future)
                    yield future
            if pending and self._epochs[1]:
                report_epochs(*self._epochs)


def _in_this_process(
    function: Callable[[Any], Result], tasks: Sequence[Any]
) -> Generator[tuple[int, Result], None, None]:
    with threadpool_limits(1):
        yield from enumerate(map(function, tasks))


def _recording_warnings(
    function: Callable[[Any], Result], task: Any
) -> tuple[Result, list[tuple[str, type[Warning]]]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BcibenchWarning)
        result = function(task)
    return result, list(dict.fromkeys((str(item.message), item.category) for item in caught))
