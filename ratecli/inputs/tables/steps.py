"""A linked table of a trade: the steps of one term, a value for each period, or a list of cash flows."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from ratecli.dates.steps import Steps
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, Place, unknown
from ratecli.inputs.document import fold
from ratecli.inputs.source import Source
from ratecli.inputs.tables.delimited import read_delimited
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError, read_table
from ratecli.inputs.term_values import read_signed_amount
from ratecli.inputs.times import date_readings, read_point
from ratecli.messages import Messages

_UNIT = re.compile(r"[(\[]\s*(%|bp)s?\s*[)\]]|(%)$", re.IGNORECASE)
# Words in headings: of a date up to which a value holds, of one from which it does, and of each term's values.
_UP_TO = {"end", "to", "until", "till", "maturity", "payment", "pay"}
_FROM = {"start", "from", "effective", "begin", "beginning"}
_WHEN = {"date", "time", "tenor", "year", "years"}
_VALUES = {
    "notional": {"notional", "balance", "outstanding", "nominal"},
    "rate": {"rate", "coupon"},
    "coupon": {"rate", "coupon"},
    "spread": {"spread", "margin"},
    "amount": {"amount", "flow", "flows", "cashflow", "fee", "fees"},
}
_CLOSING = {"closing", "ending", "after", "remaining"}
# A column of these is a change in the notional, and not the notional.
_CHANGES = {"repayment", "repayments", "amortisation", "amortization", "instalment", "installment", "drawdown"}


def linked_steps(
    source: Source, options: TableOptions, term: str, read_value: Callable[[str, Place], float], are_flows: bool
) -> Steps | tuple[float, ...]:
    def read(grid: Grid, messages: Messages) -> Steps | tuple[float, ...]:
        return _StepTable(grid, options, term, are_flows).read(read_value)

    if source.is_workbook:
        return read_table(source, options, read, Messages())
    rows = [line for line in source.text().split("\n") if re.search("[0-9]", line) and not line.startswith("#")][-20:]
    delimiter = next((each for each in "\t;|" if rows and all(each in line for line in rows)), ",")
    return read(read_delimited(source.text(), source.name, delimiter), Messages())


class _StepTable:
    """Its rows run from the first that holds only dates and numbers to the last line. The line before is the header."""

    def __init__(self, grid: Grid, options: TableOptions, term: str, are_flows: bool) -> None:
        self._grid, self._options, self._are_flows = grid, options, are_flows
        self._term = term = "amount" if are_flows else term
        lines = [line for line in grid.lines if not re.match("#(?![A-Z/]+[!?0A])", line[0])]
        top = next((n for n, line in enumerate(lines) if any(map(_is_value, line.cells))), None)
        if top is None:
            raise NoTableError("there are no dates or numbers here", f"List each date and its {term}.", grid.place())
        self._rows, self._width = lines[top:], max(len(line.cells) for line in lines[top:])
        self._header = (
            lines[top - 1] if top and (len(lines[top - 1].filled) > 1 or len(lines[top].filled) == 1) else Line(0, ())
        )
        if self._header.cells and self._width > len(self._header.cells):
            line = next(line for line in self._rows if len(line.cells) > len(self._header.cells))
            raise InputError(
                "a cell has no heading", "Put quotation marks around a value that holds a comma.", grid.place(line)
            )

    def read(self, read_value: Callable[[str, Place], float]) -> Steps | tuple[float, ...]:
        columns = [column for column in range(self._width) if any(_is_value(line[column]) for line in self._rows)]
        dated = [
            column
            for column in columns
            if any(_is_point(line[column], self._is_named(column, _WHEN | _UP_TO)) for line in self._rows)
        ]
        dated = [column for column in dated if not self._is_named(column, _VALUES.get(self._term, {self._term}))]
        if len(columns) == 2 and not self._header.cells and (self._are_flows or dated):
            dated = columns[:1] if self._are_flows or len(dated) == 2 else dated
        column = self._value_column([column for column in columns if column not in dated])
        unit = next(filter(None, found.groups()), "") if (found := _UNIT.search(self._header[column])) else ""
        values = tuple(read_value(self._cell(line, column, unit), self._grid.place(line)) for line in self._rows)
        if not dated:
            if self._are_flows:
                raise InputError("no column holds dates or times", "Head one `date`.", self._grid.place())
            return values
        ends = [column for column in dated if self._is_named(column, _UP_TO)] or [
            column for column in dated if not self._is_named(column, _FROM)
        ]
        if self._are_flows and len(ends) > 1:
            ends = [column for column in ends if self._is_named(column, {"payment", "pay"})] or ends
        if len(ends) > 1 and not self._is_named(ends[0], _UP_TO) and self._header.cells:
            raise InputError(
                "several columns hold dates", "Head the one to use `end` or `payment`.", self._grid.place(self._header)
            )
        if ends and self._term == "notional" and (self._is_named(column, _CLOSING) or self._is_closing(values)):
            raise InputError(
                "these are the balances left after each date, and a period's notional is the one before its end",
                "Add the opening balances in a column `notional`, or head the dates `from` and begin at the start.",
                self._grid.place(self._header if self._header.cells else None),
            )
        points = self._points((ends[0] if self._header.cells else ends[-1]) if ends else dated[0])
        # A value that holds from its date holds up to the next, and the last goes on.
        return Steps(points if ends or self._are_flows else (*points[1:], _after(points[-1])), values)

    def _is_closing(self, balances: Sequence[float]) -> bool:
        """By their last, or by the repayments beside them."""
        falls = [before - after for before, after in pairwise(balances)]
        for column in (column for column in range(self._width) if self._is_named(column, _CHANGES)):
            if all(_is_value(line[column]) for line in self._rows):
                paid = [abs(read_signed_amount(line[column], self._grid.place(line))) for line in self._rows]
                if np.allclose(falls, paid[1:], atol=0.02) and not np.allclose(falls, paid[:-1], atol=0.02):
                    return True
        return balances[-1] == 0

    def _is_named(self, column: int, words: set[str]) -> bool:
        return not words.isdisjoint(re.findall("[a-z]+", self._header[column].lower()))

    def _value_column(self, columns: Sequence[int]) -> int:
        header, wanted = self._header, self._options.column
        if wanted is not None:
            for column in range(self._width):
                if fold(wanted) in (fold(header[column]), str(column + 1)):
                    return column
            raise unknown("column", wanted, filter(None, header.cells), self._options.place("column"))
        named = [column for column in columns if self._is_named(column, _VALUES.get(self._term, {self._term}))]
        found = [
            column for column in named or columns if self._term != "notional" or not self._is_named(column, _CHANGES)
        ]
        if len(opening := [column for column in found if not self._is_named(column, _CLOSING)]) == 1:
            found = opening
        if len(found) != 1:
            raise InputError(
                f"{'several columns could' if found else 'no column can'} hold the {self._term}",
                f"Head just one `{self._term}`, or link the table as {{file: FILE, column: NAME}}.",
                self._grid.place(header if header.cells else None),
            )
        return found[0]

    def _cell(self, line: Line, column: int, unit: str) -> str:
        if not (cell := line[column]):
            raise InputError(f"the row has no {self._term}", "Fill it in, or remove the row.", self._grid.place(line))
        if self._grid.delimiter == ";" and not unit and re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", cell):
            raise InputError(
                f"the point in {cell} could mark thousands or decimals",
                "Write the number without one.",
                self._grid.place(line),
            )
        return cell + unit * cell[-1].isdigit()

    def _points(self, column: int) -> tuple[Point, ...]:
        """The order of day and month is the one that every row allows."""
        readings = [date_readings(line[column]) for line in self._rows]
        orders = [order for order in ("day-first", "month-first") if all(order in each for each in readings if each)]
        order = (
            self._options.date_order if self._options.date_order in orders else orders[0] if len(orders) == 1 else ""
        )
        return tuple(
            each.get(order) or read_point(line[column], self._grid.place(line))
            for line, each in zip(self._rows, readings, strict=True)
        )


def _after(point: Point) -> Point:
    """Any later point will do for the last step."""
    return point + timedelta(31) if isinstance(point, date) else Tenor(point.months + 1, point.days, f"{point}+1M")


def _is_value(cell: str) -> bool:
    return bool(
        date_readings(cell)
        or re.fullmatch(r"[-+−(]?\s*\.?[0-9][0-9\s.,'_e+-]*[a-z%]{0,6}[0-9a-z]{0,3}\)?", cell.lower())
    )


def _is_point(cell: str, is_headed: bool) -> bool:
    """10m may be ten months or ten million, and only a heading or a neighbour in years can tell."""
    return (
        bool(date_readings(cell) and not cell.isdigit())
        or is_headed
        or bool(re.fullmatch(r"[0-9.]+\s*[ywd].*", cell.lower()))
    )
