"""A history of one rate: a date and a value on each row, as FRED and the New York Fed publish them."""

from datetime import date
from statistics import median

from ratecli.errors import InputError, quoted
from ratecli.inputs.document import fold
from ratecli.inputs.numbers import Number
from ratecli.inputs.tables.blocks import one_block, refuse_second_header
from ratecli.inputs.tables.cells import read_dates, report_left_out, report_others
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.labels import names_index
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.tables.units import table_unit
from ratecli.inputs.tables.values import Wanted, read_values, value_columns
from ratecli.inputs.times import date_readings
from ratecli.messages import Messages

_NEW_YORK_FED_NAMES = {"USD-SOFR": "sofr", "USD-FEDFUNDS": "effr"}
# More than the jump of SOFR in September 2019.
_LARGEST_JUMP = 0.035
_CLEARLY_NOT_ZERO = 0.005


def read_series(grid: Grid, options: TableOptions, messages: Messages) -> dict[date, Number]:
    """In order of date, each with its unit."""
    table = one_block(Columns.of(grid, "2025-01-31, 4.38%"), options)
    dated = [column for column in range(table.width) if table.mostly(column, date_readings)]
    if not dated:
        raise NoTableError(
            "no column of dates is found here", "Give it rows such as `2025-01-31, 4.38%`.", grid.place()
        )
    column = _day_column(table, dated, messages)
    refuse_second_header(grid, table.headers, table.body, lambda line: date_readings(line[column]))
    rate_type = table.first_named("rate type") if table.headers[column] == "Effective Date" else None
    is_dated = [bool(date_readings(line[column])) for line in table.body]
    report_others(grid, [line for line, has_date in zip(table.body, is_dated, strict=True) if not has_date], messages)
    lines = [line for line, has_date in zip(table.body, is_dated, strict=True) if has_date]
    lines = _of_the_index(table, lines, rate_type, options, messages)
    wanted = Wanted("rates", lambda header: names_index(header, options.index))
    columns = value_columns(table, dated, wanted, options, messages)
    if wanted.named_by(header := table.headers[columns[0]]) is False:
        messages.warn(f"{grid.place(table.headers)}: {quoted(header)} looks like another rate than {options.index}.")
    values = read_values(table, lines, columns, options, messages)
    cells = [(line[column], table.place(line, column)) for line in lines]
    series: dict[date, Number] = {}
    for day, line in zip(read_dates(cells, options, None if rate_type is None else "month-first"), lines, strict=True):
        if (value := values.get(line.number)) and series.setdefault(day, value).digits != value.digits:
            raise InputError(
                f"{day} is also on line {series[day].place.line}, with another value", "Keep one of them.", value.place
            )
    # FRED's rates are in percent, even over years in which all are below one.
    known = "percent" if table.headers[column] == "observation_date" else None
    unit = table_unit(list(series.values()), known, table.title, grid.place(), options, messages)
    series = {day: series[day].or_unit(unit) for day in sorted(series)}
    doubt_outliers(list(series.values()), messages)
    return series


def _day_column(table: Columns, dated: list[int], messages: Messages) -> int:
    """The day for which a rate holds, not the one on which it came out."""
    named = table.named(r"(effective|fixing|reference|observation) date") + table.named("value date")
    own = [column for column in named if column in dated]
    later = table.named(r".*\b(publi|release|update).*")
    column = (own or [c for c in dated if c not in later] or dated)[0]
    if len(dated) > 1:
        messages.note(f"{table.grid.place(table.headers)}: the days are read from {quoted(table.name(column))}.")
    return column


def doubt_outliers(numbers: list[Number], messages: Messages) -> None:
    rates, odd = [number.value() for number in numbers], []
    for n, rate in enumerate(rates):
        usual = median(rates[max(n - 3, 0) : n + 4])
        vanishes = abs(usual) > max(_CLEARLY_NOT_ZERO, 20 * abs(rate))
        if vanishes or abs(rate - usual) > _LARGEST_JUMP:
            odd.append(numbers[n])
    if odd:
        messages.warn(
            f"{odd[0].place}: {odd[0]} is far from the rates of the days around it ({len(odd)} in all). "
            "Check it, or remove it."
        )


def _of_the_index(
    table: Columns, lines: list[Line], column: int | None, options: TableOptions, messages: Messages
) -> list[Line]:
    """The New York Fed's download may hold several rates, one under the other."""
    names = sorted({fold(line[column]) for line in lines})
    wanted = _NEW_YORK_FED_NAMES.get(options.index or "")
    if column is None or (len(names) == 1 and wanted in (None, names[0])):
        return lines
    if wanted not in names:
        raise InputError(
            f"the rates here are {', '.join(name.upper() for name in names)}, "
            f"and the index is {options.index or 'not given'}",
            "Download the index's own rate alone.",
            table.grid.place(),
        )
    report_left_out(table.grid, [line for line in lines if fold(line[column]) != wanted], "as other rates", messages)
    return [line for line in lines if fold(line[column]) == wanted]
