"""Notes and warnings that travel with a result."""

from collections.abc import Iterable, Iterator
from typing import Literal

from ratecli.records import record


@record
class Message:
    """A warning of a fit may be `about` some trades only: `options`, `caps` or `swaptions`."""

    level: Literal["note", "warning"]
    text: str
    about: str = ""

    def __str__(self) -> str:
        return f"{self.level}: {self.text}"


class Messages:
    """Collects what one job has to tell its user, each thing once."""

    def __init__(self, earlier: Iterable[Message] = ()) -> None:
        self._messages = dict.fromkeys(earlier)

    def note(self, text: str) -> None:
        self._messages[Message("note", text)] = None

    def warn(self, text: str, about: str = "") -> None:
        self._messages[Message("warning", text, about)] = None

    def extend(self, messages: Iterable[Message]) -> None:
        self._messages |= dict.fromkeys(messages)

    def __iter__(self) -> Iterator[Message]:
        return iter(self._messages)
