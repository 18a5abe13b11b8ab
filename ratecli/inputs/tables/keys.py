"""The tenors, dates and contracts that name a table's rows."""

from collections.abc import Sequence
from datetime import date, timedelta

from ratecli.dates.imm import ImmCode
from ratecli.dates.tenor import Tenor
from ratecli.errors import NOWHERE, InputError, Place, quoted
from ratecli.inputs.numbers import match_number
from ratecli.inputs.quote_keys import split_span
from ratecli.inputs.tables.cells import is_blank, is_key, is_number, read_dates
from ratecli.inputs.tables.columns import Columns, looks_like_key, no_keys
from ratecli.inputs.tables.grid import Line
from ratecli.inputs.tables.labels import KEY_HEADER, NOT_THE_VALUE, VALUE_HEADER, period_in, unit_in, words
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.times import date_readings, match_tenor
from ratecli.messages import Messages

START_HEADER = r"((forward|fwd) )?start( date)?|(effective|from)( date)?"
END_HEADER = r"(end|to|maturity|termination|expiry|expiration|last trade|last trading)( date| day)?"
_SPOT = ("spot", "today", "t", "t 0", "t 1", "t 2")
# Two business days, over a long weekend.
_LONGEST_SPOT_LAG = timedelta(6)


def key_column(table: Columns) -> int:
    """The column that best names the quotes: tenors and codes before dates, and dates before bare numbers."""
    starts = table.named(START_HEADER) if table.named(f"{END_HEADER}|tenor|term") else []
    headed = table.named(KEY_HEADER)
    values = table.named(VALUE_HEADER) + [column for column in table.named(NOT_THE_VALUE) if column not in headed]
    unreadable = [column for column in range(table.width) if table.mostly(column, looks_like_key)]

    def rank(column: int) -> tuple[int, ...]:
        cells = table.sample(column)
        keys = [cell for cell in cells if is_key(cell)]
        dates = sum(bool(date_readings(cell)) for cell in keys)
        spelt = sum(not is_number(cell) and not date_readings(cell) for cell in keys)
        counter = not table.headers[column] and cells == [str(n) for n in range(len(cells))]
        # Any rate could pass for a number of years.
        named_otherwise = any(c < column and not table.mostly(c, is_number) for c in [*unreadable, *headed])
        rates = 2 * (dates + spelt) <= len(keys) and (column in values or (named_otherwise and column not in headed))
        usable = 2 * len(keys) > len(cells) and not counter and not rates and column not in starts
        return usable, column in headed, len(set(keys)) > 1, 2 * spelt > len(keys), 2 * dates > len(keys), -column

    key = max(range(table.width), key=rank)
    if not rank(key)[0]:
        raise no_keys(table.grid, table.body, "no column of tenors or dates is found here", "5Y, 3.2%")
    return key


def key_in(cell: str, period: str) -> str:
    """A bare number gets its unit. One that is a hair from a whole month, as 0.08333333 is, becomes that."""
    number = match_number(cell, NOWHERE)
    if number is None or number.unit:
        return cell
    months = float(number.digits) * {"Y": 12, "M": 1}.get(period, 0)
    if 0 < abs(months - round(months)) < 1e-4:
        return f"{round(months) // 12}Y" if round(months) % 12 == 0 else f"{round(months)}M"
    return f"{number.digits.normalize():f}{period}"


def read_keys(
    table: Columns, lines: Sequence[Line], column: int, options: TableOptions, period: str | None = None
) -> list[str]:
    """Dates in one order, and bare tenors with the unit that their header, or a column beside them, gives."""
    dated = [line for line in lines if date_readings(line[column])]
    days = read_dates([(line[column], table.place(line, column)) for line in dated], options)
    as_dates = {line.number: str(day) for line, day in zip(dated, days, strict=True)}
    usual, beside = period or period_in(table.headers[column]), column + 1
    spelt = table.mostly(beside, lambda cell: cell.isalpha() and match_tenor(f"1{cell}"))
    units = beside if spelt and words(table.headers[beside]) in ("", "period") else table.units

    def period_of(line: Line) -> str:
        return usual if is_blank(line[units]) or unit_in(line[units]) else line[units]

    return [as_dates.get(line.number) or key_in(line[column], period_of(line)) for line in lines]


def forward_key(start: str, length: str, today: date | None, place: Place) -> str:
    """The key of a row with a start and a tenor, which runs from that start."""
    tenor = match_tenor(length)
    if tenor is None or tenor.label.isalpha() or is_blank(start) or words(start) in _SPOT:
        return length
    if days := date_readings(start):
        return length if today and min(days.values()) <= today + _LONGEST_SPOT_LAG else f"{start}/{length}"
    wait = match_tenor(start)
    if wait is None:
        raise InputError(f"{quoted(start)} is not a start", "Write spot, a tenor or a date.", place)
    if not wait.months and wait.days <= 2:
        return length
    months, rest = wait.months + tenor.months, wait.days + tenor.days
    return f"{wait}/{Tenor.of_months(months) if months else ''}{f'{rest}D' if rest else ''}"


def contract_key(key: str, is_end: bool, place: Place, messages: Messages) -> str:
    """A future goes by its code, or by the start of its three months."""
    remedy = "Name it by its code, such as H27, or by the start of its period in a column `Start`."
    if sides := split_span(key):
        start, end = (min(date_readings(side).values(), default=None) for side in sides)
        if not start or not (80 <= (end - start).days <= 100 if end else match_tenor(sides[1]) == Tenor.of_months(3)):
            raise InputError(f"{quoted(key)} is not the dates of a three-month future", remedy, place)
        return sides[0]
    day = min(date_readings(key).values(), default=None)
    if day and is_end:
        raise InputError("some futures expire at the start of their period, and others at its end", remedy, place)
    if day is None or day.day != 1:
        return key
    # A spreadsheet stores Mar-27 as the first of March.
    if day.month % 3:
        raise InputError(f"{day} could be the start of a future, or only its month", remedy, place)
    messages.note(f"{place.source}: a future dated the first of a month is read as that month's IMM contract.")
    return str(ImmCode(day.month, f"{day:%y}"))
