"""The history of one rate to estimate a model from: a series as downloaded, or a column of a table of curves."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from statistics import median

from ratecli.errors import InputError, Place, unknown
from ratecli.inputs.document import fold
from ratecli.inputs.numbers import Number
from ratecli.inputs.source import Source
from ratecli.inputs.tables.cells import is_blank, is_spelt_tenor, report_left_out, required_number
from ratecli.inputs.tables.days import TenorColumns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.labels import unit_in
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.series import doubt_outliers, read_series
from ratecli.inputs.tables.sheets import NoTableError, read_table
from ratecli.inputs.tables.units import table_unit
from ratecli.inputs.times import match_tenor
from ratecli.inputs.window import Window
from ratecli.messages import Messages
from ratecli.records import record

_FEWEST, _FEW = 5, 30
# Easter and Christmas close a market for less than this many days.
_LONGEST_HOLIDAY = 6


def enough_days(window: Window, days: Iterable[date], place: Place) -> list[date]:
    known = sorted(days)
    picked = [day for day in known if window.holds(day)]
    if len(picked) < _FEWEST:
        narrowed = len(picked) < len(known)
        raise InputError(
            f"an estimate needs at least {_FEWEST} days with a value, and has {len(picked)}",
            f"Widen --from and --until: the days run from {known[0]} to {known[-1]}."
            if narrowed
            else "Give a longer history.",
            place,
        )
    return picked


@record
class Observed:
    """Days in order, which count as evenly spaced over their span."""

    days: Sequence[date]
    place: Place

    @property
    def span(self) -> float:
        return (self.days[-1] - self.days[0]).days / 365

    @property
    def step(self) -> float:
        return self.span / (len(self.days) - 1)

    def doubt_days(self, messages: Messages) -> None:
        if len(self.days) < _FEW:
            messages.warn(
                f"{self.place}: {len(self.days)} observations are few, and the standard errors assume many. "
                "Use a longer history."
            )
        gaps = [(later - earlier).days for earlier, later in pairwise(self.days)]
        usual = median(gaps)
        if long := [gap for gap in gaps if gap > max(_LONGEST_HOLIDAY, 2.5 * usual)]:
            worst = gaps.index(max(long))
            messages.warn(
                f"{self.place}: there is a gap of {max(long)} days from {self.days[worst]} to {self.days[worst + 1]}, "
                f"where the usual step is {usual:g} ({len(long)} in all). Rows count as evenly spaced, so this "
                "distorts the estimates. Keep to one side of it with --from or --until."
            )


@record
class ObservedRates(Observed):
    rates: Sequence[Number]


def read_rates(source: Source, options: TableOptions, window: Window, messages: Messages) -> ObservedRates:
    def read(grid: Grid, messages: Messages) -> tuple[dict[date, Number], Place]:
        table = TenorColumns.find(grid)
        series = _column(table, options, window, messages) if table else read_series(grid, options, messages)
        return series, grid.place()

    series, place = read_table(source, options, read, messages)
    days = enough_days(window, series, place)
    observed = ObservedRates(days, place, [series[day] for day in days])
    if len({rate.value() for rate in observed.rates}) == 1:
        raise InputError(
            f"the rate is {observed.rates[0]} on every day from {days[0]} to {days[-1]}",
            "Take a span in which it moves.",
            place,
        )
    observed.doubt_days(messages)
    return observed


def dated_lines(table: TenorColumns, options: TableOptions, messages: Messages) -> dict[date, Line]:
    lines = {day: line for day, line in table.days(replace(options, column=None), messages).items() if day}
    if not lines:
        raise NoTableError("the rows have no dates", "Give each row its day, as in 2025-01-31.", table.grid.place())
    return lines


def number_at(table: TenorColumns, line: Line, column: int) -> Number:
    header = table.header[column]
    return required_number(line[column], table.grid.place(line, header)).or_unit(unit_in(header))


def _column(table: TenorColumns, options: TableOptions, window: Window, messages: Messages) -> dict[date, Number]:
    lines, column = dated_lines(table, options, messages), _chosen(table, options)
    blank = [line for line in lines.values() if is_blank(line[column])]
    report_left_out(table.grid, blank, "for want of a value", messages)
    quoted = [day for day, line in lines.items() if not is_blank(line[column])]
    days = enough_days(window, quoted, table.grid.place())
    numbers = [number_at(table, lines[day], column) for day in days]
    # Only the publisher's unit is wanted; the rest of what this has to say is about building a curve.
    known = table.read(replace(options, column=None, date=str(days[-1])), Messages()).unit
    unit = table_unit(numbers, known, table.title, table.grid.place(), options, messages)
    numbers = [number.or_unit(unit) for number in numbers]
    doubt_outliers(numbers, messages)
    return dict(zip(days, numbers, strict=True))


def _chosen(table: TenorColumns, options: TableOptions) -> int:
    """By its header, by its tenor however that is spelt, or by its position."""
    wanted, place = options.column, table.grid.place(table.header)
    names = [str(match_tenor(tenor) or tenor) for tenor in table.tenors.values()]
    if wanted is None:
        raise InputError(
            f"the table has {len(names)} tenors, from {names[0]} to {names[-1]}, and the model is of one rate",
            f"Pick a short one, as in {options.spell('column', names[0])}.",
            place,
        )
    tenor = match_tenor(wanted) if is_spelt_tenor(wanted) else None
    for matches in (
        [column for column in table.tenors if fold(table.header[column]) == fold(wanted)],
        [column for column, text in table.tenors.items() if tenor and match_tenor(text) == tenor],
        [column for column in table.tenors if str(column + 1) == wanted],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            remedy = f"Pick one by its number, as in {options.spell('column', str(matches[0] + 1))}."
            raise InputError(f"several columns are for {wanted}", remedy, place)
    raise unknown("column", wanted, names, options.place("column"))
