"""A history of one rate: a date and a value on each row, as FRED and the New York Fed publish them."""

from datetime import date

from ratecli.errors import InputError
from ratecli.inputs.document import fold
from ratecli.inputs.numbers import Number
from ratecli.inputs.tables.cells import read_dates, report_left_out, report_others, unit_in
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.quotes import table_unit
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.times import date_readings
from ratecli.messages import Messages

_NEW_YORK_FED_NAMES = {"USD-SOFR": "sofr", "USD-FEDFUNDS": "effr"}


def read_series(grid: Grid, options: TableOptions, messages: Messages) -> dict[date, Number]:
    """In order of date, each with its unit."""
    table = Columns.of(grid, "2025-01-31, 4.38%")
    dated = [
        c for c in range(table.width) if 2 * sum(bool(date_readings(t)) for t in table.sample(c)) > len(table.sample(c))
    ]
    if not dated:
        raise NoTableError(
            "no column of dates is found here", "Give it rows such as `2025-01-31, 4.38%`.", grid.place()
        )
    column = next((c for c in table.named(r"(effective|fixing|reference|observation) date") if c in dated), dated[0])
    rate_type = table.first_named("rate type") if table.headers[column] == "Effective Date" else None
    is_dated = [bool(date_readings(line[column])) for line in table.body]
    report_others(grid, [line for line, has_date in zip(table.body, is_dated, strict=True) if not has_date], messages)
    lines = [line for line, has_date in zip(table.body, is_dated, strict=True) if has_date]
    lines = _of_the_index(table, lines, rate_type, options, messages)
    values = table.value_columns(dated, options)
    cells = [(line[column], table.place(line, column)) for line in lines]
    series: dict[date, Number] = {}
    empty = []
    for day, line in zip(read_dates(cells, options, None if rate_type is None else "month-first"), lines, strict=True):
        if (value := table.value(line, values)) is None:
            empty.append(line)
        elif series.setdefault(day, value).digits != value.digits:
            raise InputError(
                f"{day} is also on line {series[day].place.line}, with another value", "Keep one of them.", value.place
            )
    report_left_out(grid, empty, "for want of a value", messages)
    # FRED's rates are in percent, even over years in which all are below one.
    said = "percent" if table.headers[column] == "observation_date" else unit_in(table.title)
    unit = table_unit(list(series.values()), said, grid.place(), options, messages)
    return {day: series[day].or_unit(unit) for day in sorted(series)}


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
