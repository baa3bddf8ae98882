"""One level of parallel work, whose results do not depend on the number of workers."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from importlib import import_module
from types import ModuleType
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from bcibench.core.errors import BcibenchError, check_number
from bcibench.core.progress import Progress, epoch_listener, no_progress, report_epochs

Result = TypeVar("Result")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_BETWEEN_REPORTS = 0.5


def can_fork() -> bool:
    return sys.platform == "linux"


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


def follow_parent(parent_pid: int) -> None:
    """Make this child process leave Ctrl-C to its parent, use one thread, and end when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    threadpool_limits(1)
    gc.freeze()  # scanning what was inherited would copy its pages
    _keep_freed_memory()

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start_worker(parent_pid: int, epochs: Any) -> None:
    """`epochs` is shared memory for the epochs done and planned of the training that has got furthest."""
    follow_parent(parent_pid)

    def share(done: int, total: int) -> None:
        if epochs[0] == epochs[1] or done * epochs[1] > epochs[0] * total:
            epochs[:] = done, total

    epoch_listener.set(share)


def _keep_freed_memory() -> None:
    """glibc hands each large array back to the system, and the next fold then faults its pages in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 128 << 20)
        mallopt(mmap_threshold, 32 << 20)


class Workers:
    """A pool of `n_jobs` processes, started on first use. -1 is all cores, -2 all but one."""

    def __init__(self, n_jobs: int = 1) -> None:
        check_number("n_jobs", n_jobs, integer=True)
        if n_jobs == 0:
            raise BcibenchError("n_jobs is 0. Give a number of processes, or -1 for all cores.")
        n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.n_jobs = n_jobs if n_jobs > 0 else max(1, n_cores + 1 + n_jobs)
        self._pool: ProcessPoolExecutor | None = None
        self._epochs: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers at once, whatever they are doing."""
        if self._pool is not None:
            for process in list(self._pool._processes.values()):
                process.kill()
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
    ) -> Iterator[tuple[int, Result]]:
        """Each task's position and result, as it finishes. Workers' warnings are raised again here."""
        if self.n_jobs == 1:
            with threadpool_limits(1):
                yield from enumerate(map(function, tasks))
            return
        if self._pool is None:
            self._epochs = process_context().RawArray("q", 2)
            arguments = os.getpid(), self._epochs
            self._pool = ProcessPoolExecutor(self.n_jobs, process_context(), _start_worker, arguments)
        self._epochs[:] = 0, 0
        with starting_processes():
            futures = {self._pool.submit(_recording_warnings, function, t): i for i, t in enumerate(tasks)}
        try:
            for future in self._ended(futures):
                yield futures.pop(future), _warning_again(*future.result())
        except BrokenProcessPool as error:
            self.close()
            raise BcibenchError(
                "A worker process was killed, most often for lack of memory. Try a lower n_jobs."
            ) from error
        except Exception:
            # Tasks already running would hold up whatever comes next.
            if wait([future for future in futures if not future.cancel()], timeout=1).not_done:
                self.close()
            raise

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


def _recording_warnings(
    function: Callable[[Any], Result], task: Any
) -> tuple[Result, list[tuple[str, type[Warning]]]]:
    with warnings.catch_warnings(record=True) as caught:
        result = function(task)
    return result, list(dict.fromkeys((str(item.message), item.category) for item in caught))


def _warning_again(result: Result, caught: list[tuple[str, type[Warning]]]) -> Result:
    for message, category in caught:
        warnings.warn(message, category, stacklevel=1)
    return result


def while_importing(module: str, function: Callable[[Any], Result], task: Any) -> Result:
    """`function(task)`, worked out by a forked process while this one imports a slow `module`."""
    if module in sys.modules or not can_fork():
        return function(task)
    with ProcessPoolExecutor(1, process_context(), follow_parent, (os.getpid(),)) as pool:
        future = pool.submit(_recording_warnings, function, task)
        gc.disable()  # all that an import makes stays alive
        try:
            import_module(module)
        finally:
            gc.freeze()
            gc.enable()
        return _warning_again(*future.result())
