"""One task's run, under the same conditions wherever it takes place."""

import ctypes
import pickle
import sys
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeAlias

from ratecli import progress
from ratecli.errors import RatecliError, RatecliWarning
from ratecli.records import record

# NumPy and SciPy each bring their own OpenBLAS, which these modules link.
_BLAS_USERS = ("numpy._core._multiarray_umath", "scipy.linalg._fblas")


@record
class Reply:
    outcome: Any = None
    error: Exception | None = None


Task: TypeAlias = Callable[[Any, Any], Any]
Replies: TypeAlias = Generator[tuple[int, Reply], None, None]


def attempt(task: Task, shared: Any, item: Any) -> Reply:
    import numpy as np

    with np.errstate(all="ignore"), warnings.catch_warnings(), progress.listening(_ignore), _one_blas_thread():
        warnings.simplefilter("ignore", RatecliWarning)
        try:
            return Reply(task(shared, item))
        except Exception as error:  # noqa: BLE001 - the runner raises it again
            return Reply(error=error)


def attempt_packed(work: tuple[Task, Any], item: bytes) -> bytes:
    """For another process: the item and the reply are pickled."""
    reply = attempt(*work, pickle.loads(item))
    if reply.error and not isinstance(reply.error, RatecliError):
        # A traceback does not pickle, and a bug cannot be found without it.
        reply.error.add_note("".join(traceback.format_exception(reply.error)))
    return pickle.dumps(reply)


def _ignore(task: str, share: float | None) -> None:
    """A task's own progress would fight with that of the whole."""


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Threads change the order of sums, and so the last digits. Once BLAS has loaded, no variable can stop them."""
    with ExitStack() as stack:
        for name in _BLAS_USERS:
            if name in sys.modules and (controls := _thread_controls(name)):
                get_threads, set_threads = controls
                if (threads := get_threads()) > 1:
                    set_threads(1)
                    stack.callback(set_threads, threads)
        yield


@cache
def _thread_controls(module: str) -> tuple[Callable[[], int], Callable[[int], None]] | None:
    """None for another BLAS, which is left as its user has set it."""
    library = ctypes.CDLL(sys.modules[module].__file__)
    for pattern in ("scipy_openblas_{}_num_threads64_", "scipy_openblas_{}_num_threads", "openblas_{}_num_threads"):
        if hasattr(library, pattern.format("set")):
            return library[pattern.format("get")], library[pattern.format("set")]
    return None
