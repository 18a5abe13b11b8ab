"""Text with commas, semicolons, tabs, bars or runs of spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterator

from ratecli.errors import InputError, Place
from ratecli.inputs.tables.cells import is_key, is_number
from ratecli.inputs.tables.grid import Grid

# In order of preference: a comma may be a decimal one, and a space part of a tenor.
_DELIMITERS = ("\t", ";", "|", ",")
_SPACES = ("  ", " ")
_SAMPLE = 4_000


def read_delimited(text: str, source: str, delimiter: str | None = None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    elif delimiter is None:
        scores = {each: _score(text[:_SAMPLE], each) for each in _DELIMITERS}
        spaces = (each for each in _SPACES if _score(text[:_SAMPLE], each))
        delimiter = max(scores, key=scores.__getitem__) if any(scores.values()) else next(spaces, ",")
    try:
        return Grid.of(source, _rows(text, delimiter or ",", source), delimiter=delimiter)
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

    def has_pair(line: str) -> bool:
        split = (
            re.split(f"{delimiter}+", line.strip())
            if delimiter in _SPACES
            else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        )
        cells = [cell.strip() for cell in split[:40]]
        numbers = {column for column, cell in enumerate(cells) if is_number(cell)}
        return any(numbers - {column} and is_key(cell) for column, cell in enumerate(cells))

    return sum(map(has_pair, text.split("\n")))
