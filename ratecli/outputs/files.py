"""Writing a file so that it is whole or untouched, and never one of the inputs."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ratecli.errors import InputError, Place


def check_not_an_input(path: Path, inputs: Iterable[Path], place: Place) -> None:
    """Standard input is one too, and a link to an input counts as that input."""
    sources: list[Path | int] = [*inputs, 0]
    for source in sources:
        # What does not exist, or is not open, cannot be overwritten.
        with suppress(OSError):
            status = os.fstat(source) if isinstance(source, int) else source.stat()
            if stat.S_ISREG(status.st_mode) and os.path.samestat(status, path.stat()):
                raise InputError(f"'{path}' is an input of this command", "Write to another file.", place)


@contextmanager
def replacing(path: Path, place: Place) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete."""
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe cannot be replaced, only written to.
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot write '{path}': {(error.strerror or str(error)).lower()}",
            "Check that the folder exists, has room, and may be written to.",
            place,
        ) from None
