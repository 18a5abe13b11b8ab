"""The sheets of an .xlsx workbook.

It is read with openpyxl because that gives each cell's format. A cell shown as 35% holds 0.35, and without
the format that could not be told from a bare 0.35.
"""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from ratecli import limits
from ratecli.errors import InputError, Place
from ratecli.inputs.source import OLD_OR_LOCKED_WORKBOOK, Source, plain
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.times import match_tenor


class Workbook:
    def __init__(self, source: Source) -> None:
        self._name = source.name
        if source.data.startswith(OLD_OR_LOCKED_WORKBOOK):
            raise InputError(
                "this is an old .xls workbook, or one with a password", "Save it as .xlsx or CSV.", Place(source.name)
            )
        import openpyxl

        with self._reading():
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(source.data)).infolist())
            if unpacked > limits.UNPACKED_BYTES:
                raise InputError(
                    f"the workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB",
                    "Copy the sheet that is needed to a workbook of its own.",
                    Place(source.name),
                )
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False)
        self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        self.names = list(self._sheets)
        self.visible = [name for name, sheet in self._sheets.items() if sheet.sheet_state == "visible"]

    def grid(self, name: str) -> Grid:
        sheet = self._sheets[name]
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        with self._reading():
            rows = ((number, [_text(cell) for cell in row]) for number, row in enumerate(sheet.iter_rows(), 1))
            return Grid.of(self._name, rows, sheet=name)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # These concern styles and extensions that openpyxl would drop on saving.
                warnings.simplefilter("ignore", UserWarning)
                yield
        except (zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, ValueError, TypeError, SyntaxError,
                RuntimeError, AttributeError, OverflowError) as error:  # fmt: skip
            raise InputError(
                f"this is not a readable .xlsx workbook ({str(error)[:80]})",
                "Open it in a spreadsheet program, and save it as .xlsx or CSV.",
                Place(self._name),
            ) from None


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else plain(str(value))
    # A spreadsheet shows fifteen digits; what lies beyond them is the noise of its own arithmetic.
    digits = Decimal(f"{value:.15g}")
    literals = r'"[^"]*"|\\.'
    if "%" in re.sub(literals, "", cell.number_format):
        return f"{digits.scaleb(2):f}%"
    suffix = "".join(re.findall(literals, cell.number_format.split(";")[0])).replace('"', "").replace("\\", "").strip()
    # A format such as 0"M" shows a tenor.
    is_unit = suffix.lower() in ("%", "bp", "bps") or (suffix.isalpha() and match_tenor(f"1{suffix}"))
    return f"{digits:f}{suffix if is_unit else ''}"
