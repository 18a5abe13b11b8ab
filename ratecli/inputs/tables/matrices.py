"""Vols from a matrix: expiries by tenors, maturities by strikes, or swaptions by offsets."""

import re
from collections.abc import Sequence

from ratecli.errors import InputError, quoted
from ratecli.inputs.tables.blocks import ONE_TABLE, refuse_second_header
from ratecli.inputs.tables.cells import is_blank, is_key, is_number, report_others, required_number
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.keys import key_in, read_keys
from ratecli.inputs.tables.labels import period_in, says, unit_in, words
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.strikes import cap_strikes, is_strike, smile_offsets
from ratecli.inputs.tables.vol_rows import HEAD, VOL, Vols, axis_column
from ratecli.inputs.times import match_tenor
from ratecli.messages import Messages

_EXPIRY, _TENOR = r"expiry|expiries|expiration|exp|option", r"(?<!option )tenors?|swap|underlying"


def read_matrix(grid: Grid, axes: Sequence[str], options: TableOptions, messages: Messages) -> Vols | None:
    across = "offset" if len(axes) > 2 else axes[-1]
    found = _find(grid, across)
    if found is None:
        return None
    table, sides, columns = found
    header, side = table.headers, sides[0]
    if options.column is not None:
        raise InputError("a matrix of vols has no one column to pick", "Leave out `column`.", options.place("column"))
    refuse_second_header(grid, header, table.body, lambda line: is_key(line[side]))
    report_others(grid, [line for line in table.body if not is_key(line[side])], messages)
    lines = [line for line in table.body if is_key(line[side])]
    _check_columns(table, lines, sides, columns, across, messages)

    # A corner such as `Expiry (months) \ Tenor` labels the rows, then the columns.
    down_label, *rest = re.split(r"\\|/(?![^(]*\))", header[side], maxsplit=1)
    rows = [read_keys(table, lines, c, options, period_in(down_label) if c == side else None) for c in sides]
    cells = [_key(header[column]) for column in columns]
    step = 1
    if across == "tenor":
        # Months in the corner that no row needs must be meant for the header.
        if period_in(down_label) != "Y" and any(map(is_number, cells)) and not table.mostly(side, is_number):
            raise _unclear_axes(table)
        tops = [key_in(cell, period_in("".join(rest))) for cell in cells]
        step = -1 if _expiries_run_across(table, side, rows[0], tops, messages) else 1
    else:
        tops = _strikes(table, lines, side, cells, across, messages)
    vols = [
        (
            (top, *keys) if across == "offset" else (*keys, top)[::step],
            required_number(line[c], grid.place(line)).or_unit(unit_in(header[c].removeprefix(cell))),
        )
        for line, *keys in zip(lines, *rows, strict=True)
        for c, cell, top in zip(columns, cells, tops, strict=True)
        if not is_blank(line[c])
    ]
    return vols, f"{table.title}\n{header[side]}"


def _key(header: str) -> str:
    """Without what it says of the vols, as in `2Y (bp)` and `ATM Vol`."""
    key = re.sub(rf"(\s+({VOL}))?(\s*[(\[](%|bps?)[)\]])?$", "", header[:60], count=1, flags=re.IGNORECASE)
    # The unit after a bare number may be its own.
    return header if key[-1:].isdigit() else key


def _find(grid: Grid, across: str) -> tuple[Columns, list[int], list[int]] | None:
    """The table, the columns that name its rows, and those of its vols."""
    is_top = match_tenor if across == "tenor" else is_strike
    for top, header in enumerate(grid.lines[:HEAD]):
        below = grid.lines[top + 1 :]
        columns = [column for column in header.filled if is_top(_key(header[column]))]
        if across == "offset":
            sides = [c for axis in ("expiry", "tenor") if (c := axis_column(header, axis)) is not None]
        else:
            sides = sorted(c for line in below[:3] for c in line.filled if is_key(line[c]) and c not in columns)[:1]
        if len(sides) != 1 + (across == "offset") or is_key(header[sides[0]]):
            continue
        if any(is_key(line[sides[0]]) and is_number(line[c]) for line in below[:3] for c in columns):
            title = "\n".join(cell for line in grid.lines[:top] for cell in line.cells)
            body = [line for line in below if line.cells != header.cells]
            return Columns(grid, header, title, body, grid.lines[top - 1] if top else None), sides, columns
    return None


def _check_columns(
    table: Columns, lines: list[Line], sides: list[int], columns: list[int], across: str, messages: Messages
) -> None:
    grid, header = table.grid, table.headers
    for column in sorted(set(range(columns[0], columns[-1])) - {*columns, *sides}):
        same_corner = header[column] and header[column] == header[sides[0]]
        if same_corner or table.mostly(column, lambda cell: is_key(cell) and not is_number(cell)):
            raise InputError(f"a second table starts in column {column + 1}", ONE_TABLE, grid.place(header))
    others = [header[column] for column in header.filled if column not in (*sides, *columns)]
    if table.named("atm") and (vol := next((name for name in others if re.fullmatch(VOL, words(name))), None)):
        raise InputError(
            f"either 'ATM' or {quoted(vol)} could hold the vols at the money",
            "Head them `ATM strike` and `ATM vol`.",
            grid.place(header),
        )
    if others:
        messages.note(f"{grid.place(header)}: left out, as no {across}: the columns {', '.join(map(repr, others))}.")
    if grid.delimiter == "," and (long := next((line for line in lines if is_number(line[len(header.cells)])), None)):
        raise InputError(
            "the row has more cells than the header", "Use decimal points, or name the column.", grid.place(long)
        )
    if gaps := [(line, column) for line in lines for column in columns if is_blank(line[column])]:
        messages.note(f"{table.place(*gaps[0])}: no value, so this cell is left out ({len(gaps)} in all).")


def _strikes(
    table: Columns, lines: list[Line], side: int, cells: list[str], across: str, messages: Messages
) -> list[str]:
    corner, place = table.headers[side], table.grid.place(table.headers)
    if re.match("strike", words(corner)) and all(is_number(line[side]) for line in lines):
        raise InputError(
            "the strikes could run down or across",
            "Put the maturities down, written like 5Y, and the strikes across.",
            place,
        )
    # Only words about the strikes give their unit: any other is that of the vols.
    about = r"\b(?:(?:relative )?strike|offset|moneyness)(?:(?!vol)[^;,\n])*"
    label = " ".join(re.findall(about, f"{corner}\n{table.title}".lower()))
    spelt = (cap_strikes if across == "strike" else smile_offsets)(cells, label, place, messages)
    return [spelt[cell] for cell in cells]


def _expiries_run_across(table: Columns, side: int, rows: list[str], tops: list[str], messages: Messages) -> bool:
    """A corner that names one axis may label the rows below it, or the header beside it."""
    corner, place = table.headers[side], table.grid.place(table.headers)
    if says(corner, _EXPIRY):
        return says(corner, rf"({_TENOR}) .*({_EXPIRY})") and not words(corner).startswith("option")
    if says(table.body[0][side], _EXPIRY):
        return False
    over = " ".join(table.above.cells[side + 1 :]) if table.above else ""
    # Options often run for less than a year, and swaps seldom.
    short_rows, short_tops = (any((t := match_tenor(k)) and t.years < 1 for k in keys) for keys in (rows, tops))
    if says(over, _EXPIRY) != says(over, _TENOR) and len(over.split()) <= 3:
        across = says(over, _EXPIRY)
    elif not short_rows and short_tops and says(corner, _TENOR):
        across = True
    elif not short_rows and (short_tops or says(corner, "swap|underlying")):
        raise _unclear_axes(table)
    else:
        across = False
    if across or not short_rows:
        messages.note(f"{place}: the expiries are read {'across' if across else 'down'}; the corner can say otherwise.")
    return across


def _unclear_axes(table: Columns) -> InputError:
    return InputError(
        "the expiries could run down or across",
        "Write `Expiry \\ Tenor` in the corner if they run down, or `Tenor \\ Expiry` if across; and tenors like 6M.",
        table.grid.place(table.headers),
    )
