"""A table as a curve's quotes, or as a whole market."""

from dataclasses import replace

from ratecli.dates.conventions import INDEXES
from ratecli.errors import InputError, Place, option, unknown
from ratecli.inputs.choices import read_choice
from ratecli.inputs.document import Node, fold
from ratecli.inputs.source import Source
from ratecli.inputs.tables.curve_table import is_curve_table, read_curve_table
from ratecli.inputs.tables.days import TenorColumns
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.tables.options import DATE_ORDERS, KINDS, TableOptions
from ratecli.inputs.tables.quote_rows import read_quote_rows
from ratecli.inputs.tables.quotes import Quotes
from ratecli.inputs.tables.sheets import NoTableError, read_table
from ratecli.inputs.times import date_readings, read_date
from ratecli.messages import Messages

_KIND_NAMES = {fold(name): kind for kind in KINDS for name in (kind, kind[:-1], kind.partition("_")[0])} | {
    "df": "discount_factors",
    "ois": "swaps",
    "spot": "zero_rates",
    "zeros": "zero_rates",
}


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
    with_frequency = options if options.index else replace(options, frequency=options.frequency or trade_frequency)

    def read(grid: Grid, messages: Messages) -> Node:
        if is_curve_table(grid):
            return read_curve_table(grid, options)
        if grid.lines and list(grid.lines[0].cells[:2]) in (
            ["name", "value"],
            ["id", "product"],
            ["curve", "instrument"],
        ):
            raise NoTableError(
                "this is a table of results, not a market", "Add `-f yaml` to the command that wrote it.", grid.place()
            )
        return _market(source, read_quotes(grid, options, messages), with_frequency, messages)

    return read_table(source, options, read, messages)


def _market(source: Source, quotes: Quotes, options: TableOptions, messages: Messages) -> Node:
    day = quotes.day or (read_date(options.date, option("date")) if options.date else None)
    ends = [max(readings.values()) for entry in quotes.entries if (readings := date_readings(entry.key))]
    if ends and len(ends) == len(quotes.entries) and (day is None or min(ends) < day):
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
