"""A table with a row per quote: its title, header and body."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.inputs.numbers import Number
from ratecli.inputs.tables.cells import is_blank, is_key, is_number, required_number
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.labels import KEY_HEADER, unit_in, words
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.records import record

_SAMPLE = 200
_HEAD = 100


@record
class Columns:
    """`title` is the text above the header, `above` its last line, and `body` the lines below the header."""

    grid: Grid
    headers: Line
    title: str
    body: Sequence[Line]
    above: Line | None

    @classmethod
    def of(cls, grid: Grid, example: str) -> "Columns":
        lines = grid.lines
        first = next((n for n, line in enumerate(lines[:_HEAD]) if _is_data(line, lines[n + 1 : n + 3])), None)
        if first is None:
            raise no_keys(grid, lines, "no table is found here", example)
        # Rows with a key and no value may come before the first full one.
        while (
            first
            and len(lines[first - 1].filled) <= len(lines[first].filled)
            and _is_keyed_like(lines[first - 1], lines[first])
        ):
            first -= 1
        top = next((n for n in reversed(range(first)) if _is_header(lines[n])), first)
        width = max((len(line.cells) for line in lines[top:first]), default=0)
        # A line under the header may give the units.
        above = [line for n, line in enumerate(lines[top:first]) if n == 0 or _is_units(line)]
        headers = [
            " ".join(line[column] for line in above if line is above[0] or line[column].strip("-")).strip()
            for column in range(width)
        ]
        title = grid.title(top)
        body = [
            line
            for line in lines[top:]
            if all(line is not used for used in above[:3]) and (not above or line.cells != above[0].cells)
        ]
        return cls(grid, Line(lines[top].number, headers), title, body, lines[top - 1] if top else None)

    def named(self, pattern: str) -> list[int]:
        return [column for column, header in enumerate(self.headers.cells) if re.fullmatch(pattern, words(header))]

    def first_named(self, pattern: str) -> int | None:
        return next(iter(self.named(pattern)), None)

    @property
    def head(self) -> Sequence[Line]:
        return self.body[:_SAMPLE]

    @property
    def width(self) -> int:
        return max((len(line.cells) for line in self.head), default=0)

    def sample(self, column: int) -> list[str]:
        return [line[column] for line in self.head if not is_blank(line[column])]

    def mostly(self, column: int, holds: Callable[[str], object]) -> bool:
        cells = self.sample(column)
        return 2 * sum(bool(holds(cell)) for cell in cells) > len(cells)

    def numeric(self, taken: Sequence[int | None]) -> list[int]:
        return [c for c in range(self.width) if c not in taken and any(map(is_number, self.sample(c)))]

    def name(self, column: int) -> str:
        """What picks this column and no other: its header, else its number."""
        header = self.headers[column]
        sharing = sum(other.casefold() == header.casefold() for other in self.headers.cells)
        return header if header and sharing == 1 else str(column + 1)

    @cached_property
    def units(self) -> int | None:
        """A column that gives the unit of each row's tenor, or of its value."""
        return self.first_named(r"((tenor|term|time|period|rate) )?units?")

    def place(self, line: Line, column: int) -> Place:
        return self.grid.place(line, self.headers[column])

    def chosen(self, options: TableOptions) -> int:
        wanted, headers = options.column or "", list(self.headers.cells)
        for matches in (
            [column for column, header in enumerate(headers) if header.casefold() == wanted.casefold()],
            [column for column, header in enumerate(headers) if header and words(header) == words(wanted)],
            [column for column in range(self.width) if str(column + 1) == wanted],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"several columns are headed {quoted(wanted)}",
                    f"Pick one by its number, as in {options.spell('column', str(matches[0] + 1))}.",
                    self.grid.place(self.headers),
                )
        raise unknown("column", wanted, map(self.name, range(len(headers))), options.place("column"))

    def number(self, line: Line, column: int) -> Number:
        """With the unit of its header, or of its row."""
        unit = unit_in(self.headers[column]) or unit_in(line[self.units])
        return required_number(line[column], self.place(line, column)).or_unit(unit)


def looks_like_key(cell: str) -> bool:
    """Whether it is meant as a tenor, though it cannot be read: 1J, or a ticker."""
    return bool(re.search(r"[0-9]", cell)) and not is_key(cell) and not is_number(cell)


def no_keys(grid: Grid, lines: Sequence[Line], problem: str, example: str) -> NoTableError:
    """Names the first cell that is meant as a key, if there is one."""
    for line in lines[:_HEAD]:
        if any(map(is_number, line.cells)) and (cell := next(filter(looks_like_key, line.cells), None)):
            return NoTableError(
                f"{quoted(cell)} is not a tenor or a date", f"Write the rows like `{example}`.", grid.place(line)
            )
    return NoTableError(problem, f"Give it rows such as `{example}`.", grid.place())


def _is_data(line: Line, following: Sequence[Line]) -> bool:
    """A key and a number. A title such as `As of, 2025-01-31, 16` is told by the header that follows it."""
    keys = [column for column, cell in enumerate(line.cells[:40]) if is_key(cell)]
    has_pair = any(is_number(cell) and set(keys) - {column} for column, cell in enumerate(line.cells[:40]))
    return bool(has_pair) and not (
        following and _is_header(following[0]) and len(following) > 1 and not is_key(line[line.filled[0]])
    )


def _is_keyed_like(line: Line, data: Line) -> bool:
    return all(is_blank(cell) or is_key(cell) or cell == data[n] for n, cell in enumerate(line.cells)) and any(
        is_key(cell) and is_key(data[column]) for column, cell in enumerate(line.cells)
    )


def _is_header(line: Line) -> bool:
    """After a label such as `Date` or `Tenor`, the columns may be headed by tenors or days."""
    if len(line.filled) < 2 or _is_units(line):
        return False
    labelled = len(line.filled) > 2 and re.fullmatch(f"{KEY_HEADER}|(.* )?date", words(line[0]))
    if labelled and not is_key(line[0]) and not any(map(is_number, line.cells)):
        return True
    return not any(is_number(cell) or is_key(cell) for cell in line.cells[:2])


def _is_units(line: Line) -> bool:
    """A dash stands for no unit."""
    unit = r"[(\[]?(in )?(%|percent|bps?|years|months|days|-+)?[)\]]?"
    return all(re.fullmatch(unit, cell.lower()) for cell in line.cells)
