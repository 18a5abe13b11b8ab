"""A curve's quotes from a table with a row per quote."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from ratecli.errors import InputError, quoted
from ratecli.inputs.numbers import Number
from ratecli.inputs.quote_keys import is_contract
from ratecli.inputs.tables.blocks import one_block, refuse_second_header
from ratecli.inputs.tables.cells import is_blank, is_key, read_dates, report_others
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.days import pick_day
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.keys import END_HEADER, START_HEADER, forward_key, key_column, read_keys
from ratecli.inputs.tables.kinds import headings, row_kinds
from ratecli.inputs.tables.labels import heading_kind, kind_in, names_index, says
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.quotes import PRICES, Entry, Quotes
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.tables.values import Wanted, read_values, value_columns
from ratecli.inputs.times import date_readings, read_date
from ratecli.messages import Messages

_DAY_HEADER = r"(as of|asof|valuation|trade|quote|curve|observation|business)? ?date|as of|asof|day|datum"
_EXTRAS = {"coupon": r"(coupon|cpn)(?!.* (freq|type|date|equiv)).*", "convexity": r"convexity.*"}


def read_quote_rows(grid: Grid, options: TableOptions, messages: Messages) -> Quotes:
    table = one_block(Columns.of(grid, "5Y, 3.2%"), options)
    key = key_column(table)
    refuse_second_header(grid, table.headers, table.body, lambda line: is_key(line[key]))
    sections = [line for line in headings(table, key) if heading_kind(line[line.filled[0]])]
    report_others(grid, [line for line in table.body if not is_key(line[key]) and line not in sections], messages)
    day, lines = _one_day(table, [line for line in table.body if is_key(line[key])], key, options, messages)
    start = next(
        (column for column in table.named(START_HEADER) if column != key and any(map(is_key, table.sample(column)))),
        None,
    )
    extras = {name: table.first_named(pattern) for name, pattern in _EXTRAS.items()}
    taken = [key, start, *extras.values()]
    if options.column is None and (by_day := _columns_by_day(table, taken, options)):
        day = pick_day(by_day, grid, options, messages)
        options = replace(options, column=str(by_day[day] + 1))

    keys = read_keys(table, lines, key, options)
    kinds = row_kinds(table, lines, key, keys, options, messages)
    if start is not None:
        keys = _with_starts(table, lines, key, start, keys, kinds, day, options)
    has_bonds = options.kind == "bonds" or (extras["coupon"] is not None and not options.kind)
    priced = any(kind in PRICES for kind in (options.kind, *kinds)) or any(map(is_contract, keys))
    only_bonds = has_bonds and set(kinds) <= {None, "bonds"}
    wanted = Wanted("clean prices", _names_clean_price) if only_bonds else _quotes_wanted(priced, options)
    wanted = replace(wanted, first=r"(clean )?price") if has_bonds else wanted
    columns = value_columns(table, taken, wanted, options, messages)
    values = read_values(table, lines, columns, options, messages)
    if only_bonds:
        _check_clean_prices(table, lines, columns, options)

    def others(line: Line) -> dict[str, Number]:
        return {name: table.number(line, c) for name, c in extras.items() if c is not None and not is_blank(line[c])}

    entries = [
        Entry(label, values[line.number], kind, others(line))
        for line, label, kind in zip(lines, keys, kinds, strict=True)
        if line.number in values
    ]
    header = table.headers[columns[0]]
    said = "bonds" if only_bonds else kind_in(header) or ("bonds" if has_bonds else None)
    return Quotes(grid, entries, day, said, table.title, header=header, by_end=key in table.named(END_HEADER))


def _quotes_wanted(priced: bool, options: TableOptions) -> Wanted:
    usual = options.kind or ("par_yields" if options.index == "USD-TREASURY" else "swaps")

    def named_by(header: str) -> bool | None:
        kind, own = kind_in(header), names_index(header, options.index)
        if own is False or (options.kind and kind not in (None, usual)) or (not priced and says(header, "price|vols?")):
            return False
        # A header that is only a tenor, such as 3M, may be the change over that time.
        return True if (own and not is_key(header)) or kind == usual else None

    return Wanted("quotes", named_by)


def _names_clean_price(header: str) -> bool | None:
    if says(header, "dirty|full|invoice|gross|accrued"):
        return False
    return None if says(header, "price|px") or not says(header, "yields?|yld|ytm|rates?") else False


def _check_clean_prices(table: Columns, lines: Sequence[Line], columns: Sequence[int], options: TableOptions) -> None:
    for column in columns:
        if _names_clean_price(table.headers[column]) is False:
            raise InputError(
                f"bonds are read by their clean prices, and {quoted(table.headers[column])} holds none",
                f"Add a column `Price`, or name it with {options.spell('column', 'NAME')}."
                + " If these are par yields, give --kind par_yields." * (not options.linked_at),
                table.grid.place(table.headers),
            )
    # American newspapers head the column so, and print 99-24 as 99.24.
    cells = [line[column] for line in lines for column in columns if "." in line[column].strip(".")]
    asked = options.column is None and says(table.headers[columns[-1]], "asked")
    if asked and cells and all(cell.partition(".")[2].ljust(2, "0") < "32" for cell in cells):
        raise InputError(
            f"the digits after the point in {quoted(cells[0])} could be thirty-seconds",
            "If they are, write the prices like 99-24. "
            f"If not, pick a side, as in {options.spell('column', table.name(columns[0]))}.",
            table.grid.place(lines[0]),
        )


def _with_starts(
    table: Columns,
    lines: list[Line],
    key: int,
    start: int,
    keys: list[str],
    kinds: list[str | None],
    day: date | None,
    options: TableOptions,
) -> list[str]:
    starts = read_keys(table, lines, start, options)
    if key in table.named(END_HEADER):
        return [end if is_blank(begin) else f"{begin}/{end}" for begin, end in zip(starts, keys, strict=True)]
    earliest = min((each for begin in starts for each in date_readings(begin).values()), default=None)
    today = day or (read_date(options.date, options.place("date")) if options.date else earliest)
    # A future's start is its name, however near it is.
    return [
        forward_key(begin, label, None if (kind or options.kind) == "futures" else today, table.place(line, start))
        for line, begin, label, kind in zip(lines, starts, keys, kinds, strict=True)
    ]


def _columns_by_day(table: Columns, taken: Sequence[int | None], options: TableOptions) -> dict[date, int]:
    """Tenors may run down, with a column for each day."""
    columns = table.numeric(taken)
    if not all(date_readings(table.headers[column]) for column in columns):
        return {}
    days = read_dates([(table.headers[column], table.grid.place(table.headers)) for column in columns], options)
    return dict(zip(days, columns, strict=True)) if len(set(days)) == len(days) else {}


def _one_day(
    table: Columns, lines: list[Line], key: int, options: TableOptions, messages: Messages
) -> tuple[date | None, list[Line]]:
    """A column of dates picks the rows where the tenors repeat. A constant one dates a market with an index."""
    if not lines:
        raise NoTableError("the table holds no quotes", "Check the file.", table.grid.place())
    column = next((c for c in table.named(_DAY_HEADER) if c != key), None)
    if column is None or not all(date_readings(line[column]) for line in lines):
        return None, lines
    repeats = len({line[key] for line in lines}) <= len(lines) / 2
    dates_it = (
        len({line[column] for line in lines}) == 1 and options.index and not options.date and not options.linked_at
    )
    if not repeats and not dates_it:
        _doubt_days(table, lines, column, options, messages)
        return None, lines
    days = read_dates([(line[column], table.place(line, column)) for line in lines], options)
    day = pick_day(days, table.grid, options, messages)
    return day, [line for line, each in zip(lines, days, strict=True) if each == day]


def _doubt_days(table: Columns, lines: list[Line], column: int, options: TableOptions, messages: Messages) -> None:
    readings = [set(date_readings(line[column]).values()) for line in lines]
    today = read_date(options.date, options.place("date")) if options.date else None
    # Dates that all differ, and lie ahead, are maturities.
    if len({line[column] for line in lines}) == len(lines) and all(max(r) > (today or date.min) for r in readings):
        return
    wanted = {today} if today else readings[0]
    if others := [line for line, reading in zip(lines, readings, strict=True) if not reading & wanted]:
        messages.warn(
            f"{table.place(others[0], column)}: this quote is dated {others[0][column]}, and "
            + (f"the market {today}" if today else f"the first {lines[0][column]}")
            + f" ({len(others)} of the {len(lines)} rows differ). All are used. Check the dates."
        )
