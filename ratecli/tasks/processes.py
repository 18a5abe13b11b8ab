"""Tasks in local processes.

Each is a fresh interpreter that talks over its standard streams. `multiprocessing` would either run the user's
script again or fork a process that has threads, and its workers outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any, NoReturn

from ratecli.errors import InputError, NumericalError, option
from ratecli.tasks.call import Replies, Task, attempt_packed

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LENGTH_BYTES = 8


def in_processes(count: int, task: Task, shared: Any, items: Sequence[Any]) -> Replies:
    work = pickle.dumps((task, shared))
    waiting: SimpleQueue[int] = SimpleQueue()
    replies: SimpleQueue[tuple[int, bytes] | Exception] = SimpleQueue()
    for position in range(len(items)):
        waiting.put(position)

    def feed(process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, work)
            while True:
                position = waiting.get_nowait()
                _send(process.stdin, pickle.dumps(items[position]))
                replies.put((position, _receive(process.stdout)))
        except Empty:
            return
        except (EOFError, OSError):
            replies.put(_death(process.wait()))
        except Exception as error:  # noqa: BLE001 - raised below, in the caller's thread
            replies.put(error)

    with ExitStack() as stack:
        for _ in range(count):
            process = _start()
            feeder = Thread(target=feed, args=(process,), daemon=True)
            stack.callback(_stop, process, feeder)
            feeder.start()
        for _ in items:
            if isinstance(reply := replies.get(), Exception):
                raise reply
            yield reply[0], pickle.loads(reply[1])


def _start() -> "subprocess.Popen[bytes]":
    try:
        # In a session of its own, a process does not get the terminal's Ctrl-C: its parent ends it.
        return subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
            start_new_session=True,
        )
    except OSError as error:
        raise InputError(f"cannot start a process: {error.strerror}", "Use fewer jobs.", option("jobs")) from None


def _stop(process: "subprocess.Popen[bytes]", feeder: Thread) -> None:
    process.kill()
    process.wait()
    if feeder.is_alive():
        feeder.join()
    for stream in filter(None, (process.stdin, process.stdout)):
        # What was still to be sent has no reader now.
        with suppress(OSError):
            stream.close()


def _death(code: int) -> NumericalError:
    how = f"was killed by signal {-code}" if code < 0 else f"ended with code {code}"
    return NumericalError(
        f"a process {how} before its task was done",
        "The machine may have run out of memory: try fewer jobs.",
        option("jobs"),
    )


def serve() -> NoReturn:
    """A worker's life: the task with what is shared, then one item after another."""
    replies = os.fdopen(os.dup(1), "wb")
    # Whatever a task prints must stay out of the replies.
    os.dup2(2, 1)
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            with os.fdopen(os.dup(0), "rb") as requests:
                while True:
                    inbox.put(_receive(requests))
        except EOFError:
            # The parent is gone, perhaps by kill -9. Stop even in the middle of a task.
            os._exit(0)

    Thread(target=listen, daemon=True).start()
    work = pickle.loads(inbox.get())
    while True:
        reply = attempt_packed(work, inbox.get())
        try:
            _send(replies, reply)
        except BrokenPipeError:
            os._exit(0)


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.writelines([len(message).to_bytes(_LENGTH_BYTES), message])
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    length = int.from_bytes(stream.read(_LENGTH_BYTES))
    message = stream.read(length)
    if not length or len(message) < length:
        raise EOFError
    return message
