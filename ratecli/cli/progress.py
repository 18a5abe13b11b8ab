"""A line of progress on a terminal, for work that has taken more than a second."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ratecli.progress import listening

_PATIENCE, _REFRESH = 1.0, 0.1
_BAR = 24
CLEAR_LINE = "\r\x1b[K"


@contextmanager
def progress_on_terminal() -> Iterator[None]:
    if not _can_draw():
        yield
        return
    began = time.monotonic()
    due = began + _PATIENCE

    def draw(task: str, share: float | None) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + _REFRESH
            bar = "" if share is None else f" [{'#' * int(share * _BAR):<{_BAR}}] {share:4.0%}"
            print(f"{CLEAR_LINE}{task}{bar} {now - began:.0f}s", end="\r", file=sys.stderr, flush=True)

    try:
        with listening(draw):
            yield
    finally:
        # Only if a line was drawn, so that plain help ends in no escape code.
        if due > began + _PATIENCE:
            clear_progress()


def clear_progress() -> None:
    if _can_draw():
        print(CLEAR_LINE, end="", file=sys.stderr, flush=True)


def _can_draw() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
