"""How long-running code tells a display how far it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Called with what is being done, how many steps are done, and how many there are.
Progress = Callable[[str, int, int], None]


def no_progress(description: str, done: int, total: int) -> None:
    pass


# A network trains deep inside `fit`, whose arguments scikit-learn fixes, so it finds its listener here.
epoch_listener: ContextVar[Callable[[int, int], None] | None] = ContextVar("epoch_listener", default=None)


def report_epochs(done: int, total: int) -> None:
    if listener := epoch_listener.get():
        listener(done, total)


@contextmanager
def following_epochs(listener: Callable[[int, int], None]) -> Iterator[None]:
    """Pass on what networks report meanwhile, in this process or in its workers."""
    token = epoch_listener.set(listener)
    try:
        yield
    finally:
        epoch_listener.reset(token)
