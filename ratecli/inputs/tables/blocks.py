"""A second table beside or below the first. Its numbers must not be read under the first one's keys or header."""

import re
from collections.abc import Callable, Sequence

from ratecli.errors import InputError, quoted
from ratecli.inputs.tables.cells import is_key, is_number, is_spelt_tenor
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.labels import KEY_HEADER, NOT_THE_VALUE, VALUE_HEADER, heading_kind, words
from ratecli.inputs.tables.options import TableOptions

ONE_TABLE = "Give each table a file or a sheet of its own, or put all the rows under one header."
_TERMS = r"(.* )?(strike|offset|moneyness|coupon|cpn)( .*)?"


def refuse_second_header(grid: Grid, header: Line, body: Sequence[Line], is_row: Callable[[Line], object]) -> None:
    """The same header again is harmless, as is one with no rows under it."""

    def is_label(cell: str) -> bool:
        named = len(cell.split()) <= 3 and re.fullmatch(f"{KEY_HEADER}|{VALUE_HEADER}|atm", words(cell))
        return bool(named) or is_spelt_tenor(cell)

    first = [cell.casefold() for cell in header.cells]
    corner = words(header[header.filled[0]]) if header.filled else ""
    rows = [n for n, line in enumerate(body) if is_row(line)] or [0]
    for line in body[rows[0] : rows[-1]]:
        if is_row(line) or len(line.filled) < 2 or [cell.casefold() for cell in line.cells] == first:
            continue
        same_corner = corner and words(line[line.filled[0]]) == corner
        if same_corner or (any(map(is_label, line.cells)) and not any(map(is_number, line.cells))):
            raise InputError("a second table starts here, with another header", ONE_TABLE, grid.place(line))


def one_block(table: Columns, options: TableOptions) -> Columns:
    """Of tables side by side, the one that holds the column that the user names."""
    keys = [c for c in range(table.width) if table.mostly(c, is_key) and _may_open(table, c)]
    values = [c for c in table.numeric(keys) if c not in table.named(f"{NOT_THE_VALUE}|{_TERMS}")]
    starts = [0]
    for column in keys:
        earlier = [key for key in keys if starts[-1] <= key and any(key < value < column for value in values)]
        if any(value > column for value in values) and any(_is_second(table, key, column) for key in earlier):
            starts.append(column)
    if len(starts) == 1:
        return table
    if options.column is None:
        raise InputError(
            f"a second table starts in column {starts[1] + 1}, at {quoted(table.sample(starts[1])[0])}",
            f"{ONE_TABLE} Or pick one by its values, as in {options.spell('column', table.name(values[0]))}.",
            table.grid.place(table.headers),
        )
    chosen = table.chosen(options)
    left = max(start for start in starts if start <= chosen)
    right = min((start for start in starts if start > chosen), default=None)

    def cropped(line: Line) -> Line:
        return Line(line.number, [""] * left + list(line.cells[left:right]))

    body = [line for line in map(cropped, table.body) if line.filled]
    above = table.above and cropped(table.above)
    # Each table may have a heading of its own.
    heading = " ".join(above.cells) if above else ""
    title = "\n".join([*table.title.split("\n")[:-1], heading]) if heading_kind(heading) else table.title
    return Columns(table.grid, cropped(table.headers), title, body, above)


def _may_open(table: Columns, column: int) -> bool:
    return not table.mostly(column, is_number) or (
        column in table.named(KEY_HEADER) and column not in table.named(VALUE_HEADER)
    )


def _is_second(table: Columns, first: int, column: int) -> bool:
    """A column of maturity dates or of reset tenors describes the first table's rows, and opens no second."""
    header, cells = words(table.headers[column]), table.sample(column)
    if header and header == words(table.headers[first]):
        return True
    if header and column not in table.named(KEY_HEADER):
        return False
    if not table.headers[column - 1] and not table.sample(column - 1):
        return True
    return len(set(cells)) == len(cells) > 1 and all(table.mostly(c, is_spelt_tenor) for c in (first, column))
