"""Delivering a result: to standard output or a file, with its messages on standard error."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ratecli.errors import InputError, Place, unknown
from ratecli.inputs.choices import read_choice
from ratecli.outputs import formats
from ratecli.outputs.files import check_not_an_input, replacing
from ratecli.outputs.tables import Table
from ratecli.outputs.terminal import printable, render
from ratecli.workflows.result import Result

FORMATS = ("table", "csv", "json", "yaml")
_BY_ENDING = {".txt": "table", ".csv": "csv", ".json": "json", ".yaml": "yaml", ".yml": "yaml"}
_OUTPUT, _TABLE = Place(field="--output"), Place(field="--table")
_STANDARD_INPUT = 0


@dataclass(frozen=True)
class Destination:
    """Checked before the work starts, so that a slip in an option costs no time."""

    format: str
    path: Path | None
    tables: tuple[str, ...]

    @classmethod
    def of(cls, format: str | None, output: str | None, table: str | None) -> "Destination":
        path = None if output in (None, "-") else Path(output or "").expanduser()
        implied = _BY_ENDING.get(path.suffix.lower()) if path else "table"
        if format is None and implied is None:
            raise InputError(
                f"the ending of '{output}' names no format", f"End it in {', '.join(_BY_ENDING)}, or add -f.", _OUTPUT
            )
        chosen = read_choice(format or implied or "", FORMATS, "format", Place(field="--format"))
        tables = tuple(name.strip().lower() for name in table.split(",")) if table else ()
        if chosen == "csv" and len(tables) > 1:
            raise InputError("a CSV file holds one table", "Pick one, or use -f json.", _TABLE)
        return cls(chosen, path, tables)

    def deliver(self, result: Result) -> None:
        self._write(self._text(result), result.inputs)
        # After the tables, where a long one cannot scroll them out of sight.
        for message in result.messages:
            say(str(message))

    def deliver_sample(self, text: str) -> None:
        if self.format != "yaml":
            raise InputError("a sample is printed as it is, in YAML", "Leave this out.", Place(field="--format"))
        if self.path and self.path.is_file() and self.path.read_bytes() != text.encode():
            # The file may be an earlier copy that its owner has since filled with real quotes.
            raise InputError(f"'{self.path}' exists", "Remove it first, or write to another file.", _OUTPUT)
        self._write(text, ())

    def _write(self, text: str, inputs: Iterable[Path]) -> None:
        if self.path is None:
            _write_out(text)
            return
        check_not_an_input(self.path, [*inputs, _STANDARD_INPUT], _OUTPUT)
        with replacing(self.path, _OUTPUT) as file:
            file.write(text.encode())

    def _text(self, result: Result) -> str:
        if self.format == "yaml" and result.document is not None and not self.tables:
            return formats.document_to_yaml(result.document())
        tables = self._picked(result)
        if self.format == "table":
            on_screen = self.path is None and sys.stdout.isatty()
            return render(tables, shutil.get_terminal_size().columns if on_screen else 80) + "\n"
        if self.format == "csv":
            return formats.to_csv(tables[0])
        return formats.to_json(tables) if self.format == "json" else formats.tables_to_yaml(tables)

    def _picked(self, result: Result) -> list[Table]:
        known = [*result, *result.on_request]
        for name in self.tables:
            if name not in known:
                raise unknown("table", name, known, _TABLE)
        return [result[name] for name in dict.fromkeys(self.tables or result)]


def _write_out(text: str) -> None:
    try:
        # UTF-8 whatever the locale, so that the next command in a pipe reads the names as they were.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            stream.write(text.encode())
    except BrokenPipeError:
        # The reader has all that it wants, as `head` does.
        return
    except OSError as error:
        raise InputError(f"cannot write the result: {error.strerror}", "Check where the output goes.") from None


def say(text: str) -> None:
    """A line on standard error. On a screen it is wrapped, but a command to copy stays on one line."""
    prose, marker, command = printable(text).partition(": ratecli ")
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        prose = textwrap.fill(prose, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    print(f"{prose}:\n  ratecli {command}" if marker else prose, file=sys.stderr)
