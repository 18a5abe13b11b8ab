"""Long work says how far it has come, to whoever listens. By default nobody does."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report(task: str, share: float | None = None) -> None:
    """`share` is how much of the task is done, if that is known."""
    if listener := _listener.get():
        listener(task, share)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def muted() -> AbstractContextManager[None]:
    """For the work within one step of a longer task."""
    return listening(lambda task, share: None)
