"""A table with a row per quote: its header, and the role of each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.inputs.numbers import Number
from ratecli.inputs.tables.cells import is_blank, is_key, is_number, mid, required_number, unit_in, words
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError

# Headers of the column to read, the likeliest first.
_VALUE_HEADERS = (
    r"(.* )?mid( .*)?",
    r"rate|quote|value|yield|price|vol|volatility|fixing|df|discount factor|obs value",
    r"(.* )?(rates?|quotes?|yields?|price|vols?|volatility|last|close|settle|settlement|current|par|df|zero)( .*)?",
)
_NOT_THE_VALUE = r".*\b(chg|change|prev|previous|prior|ago|high|low|open|volume|size|spread|percentile|target|days)\b.*"
_BID, _ASK = r"(.* )?(bid|pay|geld)( .*)?", r"(.* )?(ask|offer|receive|rec|brief)( .*)?"
_SAMPLE = 200
_HEAD = 100


@dataclass(frozen=True)
class Columns:
    """`title` is the text above the header, and `body` the lines below it."""

    grid: Grid
    headers: Line
    title: str
    body: Sequence[Line]

    @classmethod
    def of(cls, grid: Grid, example: str) -> "Columns":
        lines = grid.lines
        first = next((n for n, line in enumerate(lines[:_HEAD]) if _is_data(line, lines[n + 1 : n + 3])), None)
        if first is None:
            raise NoTableError("no table is found here", f"Give it rows such as `{example}`.", grid.place())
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
        headers = [" ".join(line[column] for line in above).strip() for column in range(width)]
        title = " ".join(cell for line in lines[:top] for cell in line.cells)
        body = [
            line
            for line in lines[top:]
            if all(line is not used for used in above[:3]) and (not above or line.cells != above[0].cells)
        ]
        return cls(grid, Line(lines[top].number, headers), f"{grid.sheet or ''} {title}", body)

    def named(self, pattern: str) -> list[int]:
        return [column for column, header in enumerate(self.headers.cells) if re.fullmatch(pattern, words(header))]

    def first_named(self, pattern: str) -> int | None:
        return next(iter(self.named(pattern)), None)

    def sample(self, column: int) -> list[str]:
        return [line[column] for line in self.body[:_SAMPLE] if not is_blank(line[column])]

    @property
    def width(self) -> int:
        return max(len(line.cells) for line in self.body[:_SAMPLE])

    def place(self, line: Line, column: int) -> Place:
        return self.grid.place(line, self.headers[column])

    def value_columns(self, taken: Sequence[int | None], options: TableOptions) -> tuple[int, ...]:
        """One column, or those of the bid and the ask."""
        if options.column is not None:
            return (self._chosen(options),)
        numeric = [c for c in range(self.width) if c not in taken and any(map(is_number, self.sample(c)))]
        if (
            self.headers.cells
            and self.grid.delimiter == ","
            and (split := [c for c in numeric if c >= len(self.headers.cells)])
        ):
            line = next(line for line in self.body if is_number(line[split[0]]))
            raise InputError(
                "the row has more cells than the header, as if a decimal comma had split a number",
                "Use decimal points, put quotation marks around the numbers, or name the extra column.",
                self.grid.place(line),
            )
        likely = [column for column in numeric if column not in self.named(_NOT_THE_VALUE)] or numeric
        mids, exact, loose = ([c for c in self.named(pattern) if c in likely] for pattern in _VALUE_HEADERS)
        bids, asks = ([column for column in self.named(side) if column in likely] for side in (_BID, _ASK))
        if not mids and len(bids) == len(asks) == 1 and bids != asks:
            return bids[0], asks[0]
        candidates = mids or exact or loose or likely
        if not candidates:
            raise NoTableError("no column of numbers is found here", "Check the file.", self.grid.place())
        if len(candidates) > 1:
            names = [self.headers[column] or str(column + 1) for column in candidates]
            raise InputError(
                f"several columns could hold the values: {', '.join(map(quoted, names[:10]))}",
                f"Pick one, as in {options.spell('column', names[0])}.",
                self.grid.place(self.headers),
            )
        return (candidates[0],)

    def _chosen(self, options: TableOptions) -> int:
        wanted, headers = options.column or "", list(self.headers.cells)
        for matches in (
            [column for column, header in enumerate(headers) if header.casefold() == wanted.casefold()],
            [column for column, header in enumerate(headers) if header and words(header) == words(wanted)],
            [column for column in range(self.width) if str(column + 1) == wanted],
        ):
            if len(matches) == 1:
                return matches[0]
        raise unknown("column", wanted, [h or str(n) for n, h in enumerate(headers, 1)], options.place("column"))

    def value(self, line: Line, columns: Sequence[int]) -> Number | None:
        """With its header's unit. None if the cell is empty, or either the bid or the ask is."""
        if any(is_blank(line[column]) for column in columns):
            return None
        numbers = [required_number(line[c], self.place(line, c)).or_unit(unit_in(self.headers[c])) for c in columns]
        return mid(*numbers) if len(numbers) == 2 else numbers[0]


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
    return (
        len(line.filled) > 1
        and not _is_units(line)
        and not any(is_number(cell) or is_key(cell) for cell in line.cells[:2])
    )


def _is_units(line: Line) -> bool:
    return all(
        re.fullmatch(r"[(\[]?(in )?(%|percent|bps?|years|months|days)?[)\]]?", cell.lower()) for cell in line.cells
    )
