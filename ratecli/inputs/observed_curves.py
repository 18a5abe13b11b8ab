"""A history of curves to estimate vols from: a table with a row per day, bootstrapped day by day."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, Place
from ratecli.inputs.curves import read_curves
from ratecli.inputs.document import Node
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.observed_rates import Observed, dated_lines, enough_days, number_at
from ratecli.inputs.source import Source
from ratecli.inputs.tables.cells import is_blank, report_left_out
from ratecli.inputs.tables.curve import read_table_market
from ratecli.inputs.tables.days import TenorColumns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.labels import title_kinds
from ratecli.inputs.tables.options import KINDS, TableOptions
from ratecli.inputs.tables.quotes import PRICES, Entry, Quotes
from ratecli.inputs.tables.series import doubt_outliers
from ratecli.inputs.tables.sheets import NoTableError, read_table
from ratecli.inputs.tables.units import table_unit
from ratecli.inputs.window import Window
from ratecli.market.bootstrap import BuiltCurve
from ratecli.market.market import MarketSpec, build_market
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.progress import report
from ratecli.records import record

# A tenor that is missing on more than this share of the days is left out, rather than those days.
_MOST_MISSING = 0.1


@record
class ObservedCurves(Observed):
    """`times` and `exponents` (−ln P) are (days, tenors), at each day's own pillars. `places` are the days' rows."""

    tenors: Sequence[Tenor]
    times: Array
    exponents: Array
    places: Sequence[Place]
    latest: MarketFile

    @property
    def yields(self) -> Array:
        return self.exponents / self.times

    @property
    def forwards(self) -> Array:
        """From each pillar's predecessor to itself, where no interpolation has a say."""
        return floats(np.diff(self.exponents, prepend=0.0) / np.diff(self.times, prepend=0.0))

    def at(self, columns: list[int]) -> "ObservedCurves":
        tenors = [self.tenors[column] for column in columns]
        return replace(self, tenors=tenors, times=self.times[:, columns], exponents=self.exponents[:, columns])


def read_curve_history(source: Source, options: TableOptions, window: Window, messages: Messages) -> ObservedCurves:
    def read(grid: Grid, messages: Messages) -> tuple[TenorColumns, dict[date, Line]]:
        if (table := TenorColumns.find(grid)) is None:
            raise NoTableError(
                "this is no history of curves, which has a row per day and a column per tenor",
                "See `ratecli example history`. From one rate, estimate merton, vasicek or cir.",
                grid.place(),
            )
        return table, dated_lines(table, options, messages)

    table, lines = read_table(source, options, read, messages)
    place = table.grid.place()
    columns, lines = _complete(table, {day: lines[day] for day in enough_days(window, lines, place)}, messages)
    days = enough_days(window, lines, place)
    options = replace(options, date=str(days[-1]), sheet=table.grid.sheet)
    layout = table.read(options, Messages())
    rows = [[Entry(table.tenors[c], number_at(table, lines[day], c)) for c in columns] for day in days]
    if len({tuple(entry.value.digits for entry in entries) for entries in rows}) == 1:
        raise InputError(
            f"the quotes are the same on every day from {days[0]} to {days[-1]}",
            "Take a span in which they move.",
            place,
        )
    options = _with_one_unit(layout, rows, options, messages)
    document = read_table_market(source, options, None, messages)
    curves = document.entries("")["curves"]
    latest = MarketFile(MarketSpec(source.name, days[-1], read_curves(curves, days[-1], messages)), None, document)
    built = []
    for number, (day, entries) in enumerate(zip(days, rows, strict=True)):
        report("bootstrapping each day", number / len(days))
        built.append(_curve_on(day, curves, replace(layout, entries=entries, day=day), options))
    places = [table.grid.place(lines[day]) for day in days]
    observed = ObservedCurves(days, place, *_pillars(built, places), places, latest)
    observed.doubt_days(messages)
    return observed


def _complete(table: TenorColumns, lines: dict[date, Line], messages: Messages) -> tuple[list[int], dict[date, Line]]:
    """The same quotes on every day: one that comes and goes would look like a move of the curve."""
    missing = {column: sum(is_blank(line[column]) for line in lines.values()) for column in table.tenors}
    columns = [column for column, count in missing.items() if count <= _MOST_MISSING * len(lines)]
    if len(columns) < 2:
        raise InputError(
            "fewer than two tenors are quoted on most days",
            "Keep to the days that have them, with --from and --until.",
            table.grid.place(),
        )
    if dropped := [tenor for column, tenor in table.tenors.items() if column not in columns]:
        messages.note(f"{table.grid.place()}: left out, as missing on many days: {', '.join(dropped)}.")
    partial = {day: line for day, line in lines.items() if any(is_blank(line[column]) for column in columns)}
    report_left_out(table.grid, list(partial.values()), "for want of some of the quotes", messages)
    return columns, {day: line for day, line in lines.items() if day not in partial}


def _with_one_unit(layout: Quotes, rows: list[list[Entry]], options: TableOptions, messages: Messages) -> TableOptions:
    """Judged a day at a time, low rates in percent could pass for decimals."""
    if set([options.kind] if options.kind else title_kinds(layout.title)) & set(PRICES):
        return options
    numbers = [entry.value for entries in rows for entry in entries]
    unit = table_unit(numbers, layout.unit, layout.title, layout.grid.place(), options, messages)
    for column in zip(*rows, strict=True):
        doubt_outliers([entry.value.or_unit(unit) for entry in column], messages)
    return replace(options, unit=unit)


def _curve_on(day: date, curves: Node, quotes: Quotes, options: TableOptions) -> BuiltCurve:
    """With the settings of the last day's curve, whose reading has given the notes that every day would repeat."""
    ((name, curve),) = curves.entries("").items()
    settings = {key: node for key, node in curve.entries("").items() if key not in KINDS}
    node = Node({name: Node(settings | quotes.tables(options, Messages()), curve.place)}, curves.place)
    return build_market(MarketSpec(curves.place.source, day, read_curves(node, day, Messages()))).curves[name]


def _pillars(built: list[BuiltCurve], places: list[Place]) -> tuple[list[Tenor], Array, Array]:
    """The tenors that are quoted, and each day's times and exponents at them."""
    rows = [
        {
            quote.label: row
            for row, quote in enumerate(curve.quotes)
            if not quote.filled and isinstance(quote.end, Tenor)
        }
        for curve in built
    ]
    for each, place in zip(rows, places, strict=True):
        if list(each) != list(rows[-1]):
            raise InputError(
                "the tenors mature in another order on this day than on the last",
                "Remove one of two columns whose tenors are nearly the same.",
                place,
            )
    tenors = [end for row in rows[-1].values() if isinstance(end := built[-1].quotes[row].end, Tenor)]
    picked = [(curve.curve, list(each.values())) for curve, each in zip(built, rows, strict=True)]
    return tenors, floats([c.times[at] for c, at in picked]), floats([c.exponents[at] for c, at in picked])
