"""Text with commas, semicolons, tabs, bars or runs of spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterator

from ratecli.errors import InputError, Place
from ratecli.inputs.numbers import match_number
from ratecli.inputs.tables.cells import is_key
from ratecli.inputs.tables.grid import Grid

# In order of preference: a comma may be a decimal one, and a space part of a tenor.
_DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
_SAMPLE = 8_000


def read_delimited(text: str, source: str) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _score(text[:_SAMPLE], each))
    try:
        return Grid.of(source, _rows(text, delimiter, source), delimiter=delimiter)
    except csv.Error as error:
        raise InputError(f"this is not valid CSV: {error}", "Check the quotation marks.", Place(source)) from None


def _rows(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter[0] == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield number, re.split(f"{delimiter}+", line.strip())
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    first = 1
    for cells in reader:
        # An open quotation mark swallows the rows after it, which must not pass unseen.
        if any(delimiter in cell.partition("\n")[2] for cell in cells if cell.count("\n") > 1 or cell.endswith("\n")):
            raise InputError("a quotation mark is not closed", "Close or remove it.", Place(source, first))
        yield first, cells
        first = reader.line_num + 1


def _score(text: str, delimiter: str) -> int:
    """How many rows split into a key and a number."""
    rows = (
        re.split(f"{delimiter}+", line.strip())
        if delimiter[0] == " "
        else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        for line in text.split("\n")
    )
    return sum(
        any(
            is_key(key) and any(match_number(cell, Place()) for cell in cells[:n] + cells[n + 1 :])
            for n, key in enumerate(cells[:6])
        )
        for cells in ([cell.strip() for cell in row[:40]] for row in rows)
    )
