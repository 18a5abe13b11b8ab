"""Getting an input's bytes, and its text."""

import codecs
import sys
from pathlib import Path

from ratecli import limits
from ratecli.errors import NOWHERE, InputError, Place
from ratecli.inputs.examples import PREFIX, example_path
from ratecli.records import record

STANDARD_INPUT = "standard input"
OLD_OR_LOCKED_WORKBOOK = bytes.fromhex("d0cf11e0")
# Line ends, spaces that do not break, and marks that cannot be seen.
_PLAIN = str.maketrans("\r\u00a0\u202f\u2009", "\n   ", "\ufeff\u200b\u200e\u200f")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@record
class Source:
    name: str
    data: bytes
    path: Path | None = None

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((b"PK\3\4", OLD_OR_LOCKED_WORKBOOK))

    def text(self) -> str:
        """Decoded, with plain line ends and spaces."""
        try:
            text = self.data.decode(_encoding(self.data))
        except UnicodeError:
            # Windows code pages agree on all that a quote needs; only titles and names could differ.
            text = self.data.decode("cp1252", errors="replace")
        if "\0" in text:
            raise InputError("this is not a text file", "Save it as YAML, JSON or CSV.", Place(self.name))
        return plain(text).removesuffix("\x1a")


def plain(text: str) -> str:
    return text.replace("\r\n", "\n").translate(_PLAIN)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"


def open_source(name: str) -> Source:
    """A path, `-` for standard input, or `example:NAME`."""
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("`-` reads standard input, but nothing is piped in", "Name a file, or pipe a market in.")
        return _limited(Source(STANDARD_INPUT, sys.stdin.buffer.read(limits.FILE_BYTES + 1)))
    if name.lower().startswith(PREFIX):
        return read_file(example_path(name), name)
    return read_file(Path(name).expanduser(), name)


def read_file(path: Path, name: str, named_at: Place = NOWHERE) -> Source:
    try:
        with path.open("rb") as file:
            return _limited(Source(name, file.read(limits.FILE_BYTES + 1), path))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid path"
        remedy = "Check the path." if named_at != NOWHERE else "Check the path, or try a sample such as example:sofr."
        raise InputError(f"cannot read '{name}': {reason.lower()}", remedy, named_at) from None


def _limited(source: Source) -> Source:
    if len(source.data) > limits.FILE_BYTES:
        raise InputError(
            f"the file is larger than the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB",
            "Check that this is the right file.",
            Place(source.name),
        )
    return source
