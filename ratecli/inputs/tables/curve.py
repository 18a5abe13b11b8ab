"""A table as a curve's quotes, or as a whole market."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import TypeAlias

from ratecli.dates.conventions import INDEXES
from ratecli.errors import NOWHERE, InputError, Place, option, unknown
from ratecli.inputs.choices import read_choice
from ratecli.inputs.document import Node, fold
from ratecli.inputs.source import Source
from ratecli.inputs.tables.curve_table import is_curve_table, read_curve_table
from ratecli.inputs.tables.days import EveryDay, SeveralDaysError, TenorColumns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import DATE_ORDERS, KINDS, TableOptions
from ratecli.inputs.tables.quote_rows import read_quote_rows
from ratecli.inputs.tables.quotes import PRICES, Quotes
from ratecli.inputs.tables.sheets import NoTableError, read_table
from ratecli.inputs.tables.units import table_unit
from ratecli.inputs.times import date_readings, read_date
from ratecli.messages import Messages

# A day's market, or why it has none, and what reading it had to say.
DayRead: TypeAlias = tuple[Node | InputError, Messages]

_KIND_NAMES = {fold(name): kind for kind in KINDS for name in (kind, kind[:-1], kind.partition("_")[0])} | {
    "df": "discount_factors",
    "ois": "swaps",
    "spot": "zero_rates",
    "zeros": "zero_rates",
}


class UndatedError(InputError):
    """The table can be read only once its day is known."""


def checked(options: TableOptions) -> TableOptions:
    """With each choice in its own spelling."""
    if options.kind is not None and fold(options.kind) not in _KIND_NAMES:
        raise unknown("kind", options.kind, KINDS, options.place("kind"))
    return replace(
        options,
        kind=options.kind and _KIND_NAMES[fold(options.kind)],
        index=options.index and read_choice(options.index, INDEXES, "index", options.place("index")),
        date_order=options.date_order
        and read_choice(options.date_order, DATE_ORDERS, "date order", options.place("date_order")),
    )


def read_quotes(grid: Grid, options: TableOptions, messages: Messages) -> Quotes:
    across = TenorColumns.find(grid)
    return across.read(options, messages) if across else read_quote_rows(grid, options, messages)


def read_table_market(source: Source, options: TableOptions, trade_frequency: str | None, messages: Messages) -> Node:
    options = checked(options)
    return read_table(source, options, partial(_read_grid, source, options, trade_frequency), messages)


def read_table_days(
    source: Source, options: TableOptions, wanted: Callable[[date], bool], messages: Messages
) -> dict[date | None, DayRead]:
    """The market of each day that is wanted. A table of one market has it under None."""

    def read(grid: Grid, messages: Messages) -> dict[date | None, DayRead]:
        across = None if is_curve_table(grid) else TenorColumns.find(grid)
        if across and None not in (lines := across.days(options, whole := Messages())):
            messages.extend(whole)
            return _rows_as_days(source, across, {d: line for d, line in lines.items() if d and wanted(d)}, options)
        try:
            return {None: (_read_grid(source, EveryDay(**vars(options)), None, grid, messages), Messages())}
        except SeveralDaysError as several:
            dated = {day: replace(options, date=str(day)) for day in several.days if wanted(day)}
        return {day: _attempt(partial(_read_grid, source, each, None, grid)) for day, each in dated.items()}

    return read_table(source, options, read, messages)


def _rows_as_days(
    source: Source, table: TenorColumns, lines: dict[date, Line], options: TableOptions
) -> dict[date | None, DayRead]:
    units: dict[str, date] = {}

    def read(day: date, messages: Messages) -> Node:
        quotes = table.quotes(day, lines[day], options, messages)
        market = _market(source, quotes, options, messages)
        rates = [entry.value for entry in quotes.entries]
        if options.kind not in PRICES and any(rate.unit is None and rate.digits for rate in rates):
            units.setdefault(table_unit(rates, quotes.unit, quotes.title, NOWHERE, options, Messages()), day)
        return market

    days: dict[date | None, DayRead] = {day: _attempt(partial(read, day)) for day in lines}
    # Each day's size decides its unit, and a day of very low rates in percent would pass for decimals.
    if len(units) > 1:
        readings = " and ".join(f"as {unit} on {day}" for unit, day in units.items())
        raise InputError(
            f"by their size, the rates would be read {readings}",
            f"Give {options.spell('unit', 'percent')}, or bp or decimal.",
            table.grid.place(),
        )
    return days


def _attempt(read: Callable[[Messages], Node]) -> DayRead:
    messages = Messages()
    try:
        return read(messages), messages
    except NoTableError:
        # It is the whole sheet that is not what is wanted.
        raise
    except InputError as error:
        return error, messages


def _read_grid(
    source: Source, options: TableOptions, trade_frequency: str | None, grid: Grid, messages: Messages
) -> Node:
    if is_curve_table(grid):
        return read_curve_table(grid, options)
    if grid.lines and "product" in grid.lines[0].cells and "npv" not in grid.lines[0].cells:
        raise NoTableError("this looks like a book of trades, not a market", "Give the MARKET first.", grid.place())
    if grid.lines and list(grid.lines[0].cells[:2]) in (["name", "value"], ["id", "product"], ["curve", "instrument"]):
        raise NoTableError(
            "this is a table of results, not a market", "Add `-f yaml` to the command that wrote it.", grid.place()
        )
    with_frequency = options if options.index else replace(options, frequency=options.frequency or trade_frequency)
    return _market(source, read_quotes(grid, options, messages), with_frequency, messages)


def _market(source: Source, quotes: Quotes, options: TableOptions, messages: Messages) -> Node:
    day = quotes.day or (read_date(options.date, option("date")) if options.date else None)
    ends = [max(readings.values()) for entry in quotes.entries if (readings := date_readings(entry.key))]
    if ends and len(ends) == len(quotes.entries) and (day is None or min(ends) < day):
        if day is None and isinstance(options, EveryDay):
            raise UndatedError(
                "the rows are named by dates, and the table has no date of its own",
                "If they are maturities, put the day in the file's name, as in 2025-01-31.csv. "
                "If this is the history of one rate, fit it with `ratecli estimate`.",
                quotes.grid.place(),
            )
        raise InputError(
            "the rows are named by dates, " + (f"some before {day}" if day else "and today's date is not given"),
            "If they are maturities, give today's with --date. "
            "If this is the history of one rate, link it as a curve's `fixings` in a market file.",
            quotes.grid.place(),
        )
    curve = quotes.tables(options, messages)
    if "zero_rates" in curve and (said := quotes.compounding):
        curve["compounding"] = Node(said, quotes.grid.place())
        if options.compounding is None:
            messages.note(f"{quotes.grid.place()}: the compounding is {said}, as the table says.")
        elif fold(options.compounding) != said:
            messages.warn(f"{quotes.grid.place()}: the table says {said} compounding, which --compounding overrules.")
    for name in ("index", "frequency", "compounding"):
        if (value := getattr(options, name)) is not None:
            curve[name] = Node(value, option(name))
    name = (options.index or "").partition("-")[2].lower() or "curve"
    place = Place(source.name)
    top = {"date": Node(str(day), option("date"))} if day else {}
    return Node({**top, "curves": Node({name: Node(curve, place)}, place)}, place)
