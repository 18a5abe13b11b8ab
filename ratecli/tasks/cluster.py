"""Tasks on a Dask cluster."""

import asyncio
import logging
import pickle
import re
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from threading import Lock
from typing import Any

from ratecli.errors import InputError, NumericalError, option, quoted
from ratecli.tasks.call import Replies, Task, attempt_packed
from ratecli.version import __version__

# In seconds: for the scheduler to answer, for a first worker, and for another once all have gone.
CONNECT_WAIT, WORKER_WAIT, REPLACEMENT_WAIT = 10.0, 10.0, 60.0
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})")
_PLACE = option("scheduler")
# Warning filters and BLAS threads belong to a whole process, so a worker's threads take turns.
_ONE_AT_A_TIME = Lock()


def read_address(text: str) -> str:
    address = text.strip().removesuffix("/")
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1]) < 2**16:
        raise InputError(
            f"{quoted(text)} is not a scheduler's address",
            "Give the one that `dask scheduler` prints, as in tcp://host:8786.",
            _PLACE,
        )
    if find_spec("distributed") is None:
        raise InputError(
            "a cluster needs Dask, which is not installed",
            "Install the extra with `pip install 'ratecli[cluster]'`, or use --jobs.",
            _PLACE,
        )
    return address


def on_cluster(address: str, task: Task, shared: Any, items: Sequence[Any]) -> Replies:
    from distributed import KilledWorker

    with _connected(address) as client:
        try:
            _check_installations(client)
            yield from _gathered(client, _submitted(client, task, shared, items))
        except KilledWorker:
            raise NumericalError(
                "one task ended every worker that tried it", "Give the workers more memory, and see their logs.", _PLACE
            ) from None
        except (OSError, CancelledError):
            raise _lost() from None


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    import distributed

    with ExitStack() as stack:
        # Dask logs a traceback for each failure that is reported here in a line.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)
        try:
            client = stack.enter_context(distributed.Client(address, timeout=CONNECT_WAIT, set_as_default=False))
        except (OSError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({str(error).rstrip('.')})",
                "Check the address and that `dask scheduler` runs there, or use --jobs.",
                _PLACE,
            ) from None
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise InputError(
                f"the cluster at {address} has no workers", f"Start some with `dask worker {address}`.", _PLACE
            ) from None
        yield client


def _check_installations(client: Any) -> None:
    # A nested function is sent whole, so it runs where ratecli is missing.
    def installed() -> str | None:
        try:
            return str(__import__("ratecli").__version__)
        except ImportError:
            return None

    # A worker that has just died gives no answer, and will get no task.
    workers = client.run(installed, on_error="ignore")
    found = {f"the worker {name}": version for name, version in workers.items()}
    for who, version in {**found, "the scheduler": client.run_on_scheduler(installed)}.items():
        _check_version(who, version, __version__)


def _check_version(who: str, version: str | None, wanted: str) -> None:
    if version != wanted:
        raise InputError(
            f"{who} has {f'ratecli {version}' if version else 'no ratecli'}, and this is ratecli {wanted}",
            "Install the same version on every machine, and restart the cluster.",
            _PLACE,
        )


def _submitted(client: Any, task: Task, shared: Any, items: Sequence[Any]) -> list[Any]:
    with warnings.catch_warnings():
        # Dask would have us scatter it, but scattered data dies with its worker, and a task's result is made again.
        warnings.filterwarnings("ignore", "Sending large graph")
        work = client.submit(_Work, pickle.dumps((task, shared)), __version__, pure=False)
        return list(client.map(_run, [pickle.dumps(item) for item in items], work=work, pure=False))


class _Work:
    """The task and what is shared. It travels as bytes, and each worker unpacks it once."""

    def __init__(self, packed: bytes, version: str) -> None:
        self.packed, self.version = packed, version
        self.unpacked: tuple[Task, Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Work, (self.packed, self.version)


def _run(item: bytes, work: _Work) -> bytes:
    # A worker may have joined since the first check.
    _check_version("a worker", __version__, work.version)
    with _ONE_AT_A_TIME:
        work.unpacked = work.unpacked or pickle.loads(work.packed)
        return attempt_packed(work.unpacked, item)


def _gathered(client: Any, futures: list[Any]) -> Replies:
    """Results are fetched on Dask's own loop, so that this thread can notice when none can come."""
    fetched: SimpleQueue[Future[tuple[int, bytes]]] = SimpleQueue()

    async def fetch(position: int) -> tuple[int, bytes]:
        return position, await futures[position]

    fetches = [asyncio.run_coroutine_threadsafe(fetch(n), client.loop.asyncio_loop) for n in range(len(futures))]
    try:
        for each in fetches:
            each.add_done_callback(fetched.put)
        for _ in futures:
            position, reply = _next(fetched, client).result()
            # Left on its worker, a result would be computed again if that worker died.
            futures[position].release()
            yield position, pickle.loads(reply)
    finally:
        for each in fetches:
            each.cancel()


def _next(fetched: "SimpleQueue[Future[tuple[int, bytes]]]", client: Any) -> "Future[tuple[int, bytes]]":
    last_worker = time.monotonic()
    while True:
        try:
            return fetched.get(timeout=1)
        except Empty:
            if client.status != "running":
                raise _lost() from None
            if client.nthreads():
                last_worker = time.monotonic()
            elif time.monotonic() - last_worker > REPLACEMENT_WAIT:
                raise NumericalError(
                    f"the cluster has had no workers for {REPLACEMENT_WAIT:g} seconds",
                    "Start some, and run the command again.",
                    _PLACE,
                ) from None


def _lost() -> NumericalError:
    return NumericalError("the connection to the scheduler was lost", "Restart it, and run the command again.", _PLACE)
