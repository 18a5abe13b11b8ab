"""A curve's quotes from a table with a row per quote."""

from datetime import date

from ratecli.errors import InputError, quoted
from ratecli.inputs.tables.cells import (
    is_blank,
    is_key,
    is_number,
    kind_in,
    read_dates,
    report_left_out,
    report_others,
)
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.days import key_in, period_in, pick_day
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.quotes import Entry, Quotes
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.times import date_readings
from ratecli.messages import Messages

_KEY_HEADER = (
    r"(.* )?(tenors?|terms?|maturity|maturities|mat|expiry|contract|pillar|period|laufzeit|echeance"
    r"|years?|months?|days|time|t|end)( .*)?"
)
_START_HEADER = r"(start|effective|from)( date)?"
_END_HEADER = r"(end|to|maturity|termination)( date)?"
_DAY_HEADER = r"(as of|asof|valuation|trade|quote|curve|observation|business)? ?date|as of|asof|day|datum"
_KIND_HEADER = r"(instrument|quote|product)? ?(type|kind)|instrument|product"


def read_quote_rows(grid: Grid, options: TableOptions, messages: Messages) -> Quotes:
    table = Columns.of(grid, "5Y, 3.2%")
    key = _key_column(table)
    start = table.first_named(_START_HEADER) if key in table.named(_END_HEADER) else None
    extras = {
        name: table.first_named(pattern)
        for name, pattern in (("coupon", r"coupon.*|cpn"), ("convexity", r"convexity.*"))
    }
    prices = table.named(r"(clean )?price") if extras["coupon"] is not None and options.column is None else []
    values = tuple(prices) if len(prices) == 1 else table.value_columns([key, start, *extras.values()], options)
    lines = [line for line in table.body if is_key(line[key])]
    report_others(grid, [line for line in table.body if not is_key(line[key])], messages)
    day, lines = _one_day(table, lines, key, options, messages)
    keys = _keys(table, lines, key, options)
    if start is not None:
        starts = _keys(table, lines, start, options)
        keys = [end if is_blank(begin) else f"{begin}/{end}" for begin, end in zip(starts, keys, strict=True)]
    kinds = next((c for c in table.named(_KIND_HEADER) if c != key and any(map(kind_in, table.sample(c)))), None)
    entries, empty = [], []
    for line, label in zip(lines, keys, strict=True):
        if (value := table.value(line, values)) is None:
            empty.append(line)
            continue
        others = {name: n for name, c in extras.items() if c is not None and (n := table.value(line, [c]))}
        entries.append(Entry(label, value, _kind(table, line, kinds), others))
    report_left_out(grid, empty, "for want of a value" + " on both sides" * (len(values) == 2), messages)
    said = kind_in(table.headers[values[0]]) or ("bonds" if extras["coupon"] is not None else None)
    return Quotes(grid, entries, day, said, table.title)


def _key_column(table: Columns) -> int:
    """The column that best names the quotes: tenors and codes before dates, and dates before bare numbers."""

    starts = table.named(_START_HEADER) if table.named(_END_HEADER) else []

    def rank(column: int) -> tuple[int, ...]:
        cells = table.sample(column)
        keys = [cell for cell in cells if is_key(cell)]
        dates = sum(bool(date_readings(cell)) for cell in keys)
        spelt = sum(not is_number(cell) and not date_readings(cell) for cell in keys)
        headed = column in table.named(_KEY_HEADER)
        counter = not table.headers[column] and cells == [str(n) for n in range(len(cells))]
        usable = 2 * len(keys) > len(cells) and not counter and column not in starts
        varied = len(set(keys)) > 1
        return usable, headed, varied, 2 * spelt > len(keys), 2 * dates > len(keys), -column

    key = max(range(table.width), key=rank)
    if not rank(key)[0]:
        raise NoTableError(
            "no column of tenors or dates is found here", "Give it rows such as `5Y, 3.2%`.", table.grid.place()
        )
    return key


def _keys(table: Columns, lines: list[Line], column: int, options: TableOptions) -> list[str]:
    dated = [line for line in lines if date_readings(line[column])]
    days = read_dates([(line[column], table.place(line, column)) for line in dated], options)
    as_dates = {line.number: str(day) for line, day in zip(dated, days, strict=True)}
    period = period_in(table.headers[column])
    return [as_dates.get(line.number) or key_in(line[column], period) for line in lines]


def _one_day(
    table: Columns, lines: list[Line], key: int, options: TableOptions, messages: Messages
) -> tuple[date | None, list[Line]]:
    """A column of dates picks the rows where the tenors repeat. A constant one dates a market with an index."""
    column = next((c for c in table.named(_DAY_HEADER) if c != key), None)
    if column is None or not lines or not all(date_readings(line[column]) for line in lines):
        return None, lines
    repeats = len({line[key] for line in lines}) <= len(lines) / 2
    dates_it = (
        len({line[column] for line in lines}) == 1 and options.index and not options.date and not options.linked_at
    )
    if not repeats and not dates_it:
        return None, lines
    days = read_dates([(line[column], table.place(line, column)) for line in lines], options)
    day = pick_day(days, table.grid, options, messages)
    return day, [line for line, each in zip(lines, days, strict=True) if each == day]


def _kind(table: Columns, line: Line, column: int | None) -> str | None:
    if column is None or is_blank(line[column]):
        return None
    kind = kind_in(line[column])
    if kind is None:
        raise InputError(
            f"{quoted(line[column])} is not a kind of quote",
            "Use deposit, FRA, future, swap, par yield, bond, zero or discount factor.",
            table.place(line, column),
        )
    return kind
