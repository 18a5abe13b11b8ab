"""Delivering a result: to standard output or a file, with its messages on standard error."""

import io
import shutil
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ratecli import limits
from ratecli.cli.progress import clear_progress
from ratecli.errors import InputError, Place, option, unknown
from ratecli.inputs.choices import read_choice
from ratecli.outputs import formats
from ratecli.outputs.files import check_not_an_input, replacing
from ratecli.outputs.ladders import Ladder
from ratecli.outputs.tables import Table
from ratecli.outputs.terminal import printable, render
from ratecli.outputs.workbook import to_workbook
from ratecli.records import record
from ratecli.workflows.result import Result

FORMATS = ("table", "csv", "json", "yaml")
_PICTURES = ("png", "svg", "pdf")
_BY_ENDING = {".txt": "table", ".csv": "csv", ".json": "json", ".yaml": "yaml", ".yml": "yaml", ".xlsx": "xlsx"}
_OUTPUT, _TABLE, _PLOT = option("output"), option("table"), option("plot")
_WITH_RISK = ("risk", "delta", "vega", "parameter_risk", "hedge")


@record
class Destination:
    """Checked before the work starts, so that a slip in an option costs no time."""

    format: str
    path: Path | None
    tables: tuple[str, ...]
    plot: Path | None

    @classmethod
    def of(
        cls, format: str | None, output: str | None, table: str | None = None, plot: str | None = None
    ) -> "Destination":
        path = None if output in (None, "-") else Path(output or "").expanduser()
        implied = _BY_ENDING.get(path.suffix.lower()) if path else "table"
        if format is None and implied is None:
            raise InputError(
                f"the ending of '{output}' names no format", f"End it in {', '.join(_BY_ENDING)}, or add -f.", _OUTPUT
            )
        if format and format.lower() == "xlsx":
            if implied != "xlsx":
                raise InputError("a workbook is written to a file", "Add -o FILE.xlsx.", option("format"))
            format = None
        chosen = read_choice(format, FORMATS, "format", option("format")) if format else implied or ""
        if implied == "xlsx" != chosen:
            raise InputError(f"a workbook cannot hold {chosen}", "Leave out -f, or change the ending.", _OUTPUT)
        picture = Path(plot).expanduser() if plot is not None else None
        if picture and (picture.suffix[1:].lower() not in _PICTURES or picture == path):
            raise InputError(
                f"cannot draw to '{plot}'", f"Give a file of its own that ends in .{', .'.join(_PICTURES)}.", _PLOT
            )
        tables = tuple(name.strip().lower() for name in table.split(",")) if table else ()
        if chosen == "csv" and len(tables) > 1:
            raise InputError("a CSV file holds one table", "Pick one, or use -f json.", _TABLE)
        return cls(chosen, path, tables, picture)

    def shows(self, main_table: str) -> bool:
        return main_table in self.tables if self.tables else self.format != "yaml"

    def deliver(self, result: Result) -> None:
        data: Iterable[bytes]
        if self.format == "csv" and self.tables and self.tables[0] in result.streams:
            data = result.streams[self.tables[0]].csv()
        else:
            data = self._data(result)
        if self.path:
            check_not_an_input(self.path, result.inputs, _OUTPUT)
        if self.plot and result.chart:
            from ratecli.outputs.plots import draw

            _write_file(self.plot, [draw(result.chart(), self.plot.suffix[1:].lower())], result.inputs, _PLOT)
        self._write(data, result.inputs)
        # After the tables, where a long one cannot scroll them out of sight.
        for message in result.messages:
            say(str(message))
        if result.failures:
            raise SystemExit(1)

    def deliver_sample(self, text: str, ending: str) -> None:
        implied = _BY_ENDING.get(self.path.suffix.lower(), self.format) if self.path else self.format
        if {self.format, implied} - {_BY_ENDING[ending], "table"}:
            raise InputError(
                f"this sample is a {ending} file, and is given as it is", f"Leave out -f, and end -o in {ending}."
            )
        if self.path and self.path.is_file() and self.path.read_bytes() != text.encode():
            # The file may be an earlier copy that its owner has since filled with real quotes.
            raise InputError(f"'{self.path}' exists", "Remove it first, or write to another file.", _OUTPUT)
        self._write([text.encode()], ())

    def _write(self, data: Iterable[bytes], inputs: Iterable[Path]) -> None:
        if self.path is None:
            _write_out(data)
        else:
            _write_file(self.path, data, inputs, _OUTPUT)

    def _data(self, result: Result) -> Iterable[bytes]:
        if self.format == "yaml" and result.document is not None and not self.tables:
            return [formats.document_to_yaml(result.document()).encode()]
        tables = result.briefly() if self.format == "table" and not self.tables else self._picked(result)
        if self.format in ("csv", "json"):
            return map(
                str.encode, formats.csv_chunks(tables[0]) if self.format == "csv" else formats.json_chunks(tables)
            )
        for table in tables:
            if len(table.rows) > limits.TABLE_ROWS:
                raise InputError(
                    f"the {table.name} table has {len(table.rows):,} rows, "
                    f"and only CSV and JSON take more than {limits.TABLE_ROWS:,}",
                    "Use one of those, or pick other tables.",
                    _TABLE,
                )
        if self.format == "table":
            tables = [replace(t, rows=t.rows.without_zeros()) if isinstance(t.rows, Ladder) else t for t in tables]
            on_screen = self.path is None and sys.stdout.isatty()
            return [(render(tables, shutil.get_terminal_size().columns if on_screen else 80) + "\n").encode()]
        return [to_workbook(tables) if self.format == "xlsx" else formats.tables_to_yaml(tables).encode()]

    def _picked(self, result: Result) -> list[Table]:
        known = [*result, *result.on_request]
        for name in self.tables:
            if name not in known and name in _WITH_RISK and "price" in known:
                raise InputError(f"the {name} table comes with --risk", "Add that.", _TABLE)
            if name not in known:
                raise unknown("table", name, known, _TABLE)
        return [result[name] for name in dict.fromkeys(self.tables or result)]


def _write_file(path: Path, data: Iterable[bytes], inputs: Iterable[Path], place: Place) -> None:
    check_not_an_input(path, inputs, place)
    with replacing(path, place) as file:
        file.writelines(data)


def _write_out(data: Iterable[bytes]) -> None:
    try:
        # UTF-8 whatever the locale, so that the next command in a pipe reads the names as they were.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            for chunk in data:
                clear_progress()
                stream.write(chunk)
    except io.UnsupportedOperation:
        # A notebook or a test has put a stream of text in the file's place.
        sys.stdout.writelines(chunk.decode() for chunk in data)
    except BrokenPipeError:
        # The reader has all that it wants, as `head` does.
        return
    except OSError as error:
        raise InputError(f"cannot write the result: {error.strerror}", "Check where the output goes.") from None


def say(text: str) -> None:
    """A line on standard error. On a screen it is wrapped, but a command to copy stays on one line."""
    clear_progress()
    prose, marker, command = printable(text).partition(": ratecli ")
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        prose = textwrap.fill(prose, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    print(f"{prose}:\n  ratecli {command}" if marker else prose, file=sys.stderr)
