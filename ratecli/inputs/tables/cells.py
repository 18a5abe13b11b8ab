"""What single cells say."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from statistics import median

from ratecli.errors import NOWHERE, InputError, Place, quoted
from ratecli.inputs.numbers import Number, match_number, match_thirty_seconds, tidy
from ratecli.inputs.quote_keys import is_contract, is_fra, split_span
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.times import date_readings, match_tenor
from ratecli.messages import Messages

_NO_VALUE = {"", ".", "..", "-", "--", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nd", "nan", "null", "none"}


def is_blank(cell: str) -> bool:
    return tidy(cell) in _NO_VALUE


def is_number(cell: str) -> bool:
    return cell_number(cell, NOWHERE) is not None


def is_spelt_tenor(cell: str) -> bool:
    return match_tenor(cell) is not None and not is_number(cell)


def is_key(cell: str) -> bool:
    """Whether the cell could name a quote."""
    return 0 < len(cell) <= 60 and bool(
        match_tenor(cell) or date_readings(cell) or is_fra(cell) or is_contract(cell) or split_span(cell)
    )


def cell_number(cell: str, place: Place) -> Number | None:
    """A number, or the mid of a bid and an ask in one cell. A leading apostrophe or = is a spreadsheet's."""
    cell = cell.lstrip("'=").strip('"')
    sides = [match_number(side, place) or match_thirty_seconds(side, place) for side in cell.split("/")]
    if len(sides) == 2 and sides[0] and sides[1]:
        both = mid(sides[0], sides[1])
        # 4.25/27 is a dealer's shorthand, and 3/4 a fraction: neither has a mid.
        near = abs(sides[0].digits - sides[1].digits) <= max(abs(both.digits) / 5, Decimal("0.1"))
        return both if near and ("." in cell or "," in cell) else None
    return sides[0] if len(sides) == 1 else None


def mid(bid: Number, ask: Number) -> Number:
    if bid.unit and ask.unit and bid.unit != ask.unit:
        bid, ask = bid.as_decimal(), ask.as_decimal()
    return Number((bid.digits + ask.digits) / 2, bid.unit or ask.unit, bid.place)


def mids(quotes: Sequence[Sequence[Number]], options: TableOptions) -> list[Number]:
    """Of each bid and ask; a single number stays. Screens show 0 for a side that is missing."""
    pairs = [sides for sides in quotes if len(sides) == 2]
    usual = median([abs(bid.digits - ask.digits) for bid, ask in pairs if bid.digits and ask.digits] or [Decimal(0)])
    for bid, ask in pairs:
        if not (bid.digits and ask.digits) and abs(bid.digits - ask.digits) > 10 * usual:
            raise InputError(
                f"a bid of {bid.digits} against an ask of {ask.digits} looks like a missing side",
                f"Empty the cell with the 0, or pick one side with {options.spell('column', 'NAME')}.",
                (ask if bid.digits else bid).place,
            )
    return [mid(*sides) if len(sides) == 2 else sides[0] for sides in quotes]


def required_number(cell: str, place: Place) -> Number:
    number = cell_number(cell, place)
    if number is None:
        raise InputError(f"{quoted(cell)} is not a number", "Correct it, or leave the cell empty.", place)
    return number


def read_dates(cells: Sequence[tuple[str, Place]], options: TableOptions, usual_order: str | None = None) -> list[date]:
    """A column of dates, all in one order. `usual_order` is that of a publisher whose layout this is."""
    readings = [date_readings(cell) for cell, _ in cells]
    for (cell, place), reading in zip(cells, readings, strict=True):
        if not reading:
            raise InputError(f"{quoted(cell)} is not a date", "Write it like 2025-01-31.", place)
    orders = [options.date_order] if options.date_order else ["day-first", "month-first"]
    for (cell, place), reading in zip(cells, readings, strict=True):
        if not (possible := [order for order in orders if order in reading]):
            raise InputError(
                f"{quoted(cell)} is not {orders[0]}, as the other dates are", "Write the dates like 2025-01-31.", place
            )
        orders = possible
    order = usual_order if usual_order in orders else orders[0]
    for (cell, place), reading in zip(cells, readings, strict=True):
        if len(orders) > 1 and usual_order is None and len(set(reading.values())) > 1:
            raise InputError(
                f"day and month cannot be told apart in {quoted(cell)}, or in any other date here",
                f"Give {options.spell('date_order', 'day-first')}, or month-first.",
                place,
            )
    return [reading[order or ""] for reading in readings]


def report_left_out(grid: Grid, lines: Sequence[Line], why: str, messages: Messages, warn: bool = False) -> None:
    if lines:
        listed = ", ".join(str(line.number) for line in lines[:8]) + (f" and {len(lines) - 8} more" * (len(lines) > 8))
        first = quoted(lines[0][lines[0].filled[0]])
        which = f"lines {listed} ({first}, ...)" if len(lines) > 1 else f"line {listed} ({first})"
        text = f"{grid.place()}: left out, {why}: {which}."
        (messages.warn if warn else messages.note)(text)


def report_others(grid: Grid, lines: Sequence[Line], messages: Messages) -> None:
    """Lines that are no part of the table. One that holds a number may be a mistyped quote."""
    with_numbers = [line for line in lines if any(map(is_number, line.cells))]
    report_left_out(grid, with_numbers, "with a number but no tenor or date that can be read", messages, warn=True)
    report_left_out(grid, [line for line in lines if not any(map(is_number, line.cells))], "as text", messages)
