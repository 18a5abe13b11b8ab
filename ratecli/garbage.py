"""Python's search for garbage, which takes a third of the time of a large book and finds next to nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 200_000


@contextmanager
def rare_collections() -> Iterator[None]:
    youngest, *older = gc.get_threshold()
    if not 0 < youngest < _NEW_OBJECTS:
        yield
        return
    gc.set_threshold(_NEW_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(youngest, *older)
