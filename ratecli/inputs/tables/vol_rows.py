"""Vols from a table with a row per vol."""

import re
from collections.abc import Sequence

from ratecli.errors import InputError, quoted
from ratecli.inputs.numbers import Number, tidy
from ratecli.inputs.tables.blocks import one_block, refuse_second_header
from ratecli.inputs.tables.cells import is_blank, is_key, report_left_out, report_others
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.keys import read_keys
from ratecli.inputs.tables.labels import says, words
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.strikes import cap_strikes, is_at_the_money, says_offsets, smile_offsets
from ratecli.inputs.tables.values import Wanted, read_values, value_columns
from ratecli.messages import Messages

HEAD = 30
VOL = r"vols?|volatility|volatilities"
# The surest names first: beside a tenor, a swap's maturity counts from today.
_AXES = {
    "offset": (r"(strike )?(offset|spread|moneyness)|relative strike", r"strike"),
    "expiry": (r"(option )?(expiry|expiration|exp)|option( tenor| term| maturity)?",),
    "tenor": (r"(swap |underlying )?(tenor|term|length)", r"(swap |underlying )?maturity|swap|underlying"),
    "maturity": (r"(cap )?(maturity|tenor|term|expiry)",),
    "strike": (r"(cap )?strike( rate)?|stk|k", r"(strike )?(offset|moneyness)"),
}
# Each vol with its keys, and the text around them.
Vols = tuple[list[tuple[tuple[str, ...], Number]], str]


def axis_column(header: Line, axis: str) -> int | None:
    named = (c for pattern in _AXES[axis] for c in header.filled if re.fullmatch(pattern, words(header[c])))
    return next(named, None)


def read_vol_rows(
    grid: Grid, axes: Sequence[str], is_atm: bool, options: TableOptions, messages: Messages
) -> Vols | None:
    def names_each_axis(line: Line) -> bool:
        named = all(axis_column(line, axis) is not None for axis in axes)
        return named and len(line.filled) > len(axes) and not any(map(is_key, line.cells))

    if not any(map(names_each_axis, grid.lines[:HEAD])):
        return None
    table = one_block(Columns.of(grid, "5Y, 10Y, 95bp"), options)
    columns = [column for axis in axes if (column := axis_column(table.headers, axis)) is not None]
    if len(columns) < len(axes):
        return None
    timed = columns[axes[0] == "offset"]
    refuse_second_header(grid, table.headers, table.body, lambda line: is_key(line[timed]))
    report_others(grid, [line for line in table.body if not is_key(line[timed])], messages)
    lines = [line for line in table.body if is_key(line[timed])]
    strike = axis_column(table.headers, "offset") if tuple(axes) == ("expiry", "tenor") else None
    if strike is not None:
        lines = _of_one_strike(table, lines, strike, is_atm, messages)
    values = value_columns(table, [*columns, strike], Wanted("vols", _names_vol), options, messages)
    if options.column is None and _names_vol(table.headers[values[0]]) is False:
        raise InputError(
            f"no column is headed like a vol, and {quoted(table.headers[values[0]])} is something else",
            f"If it does hold vols, give {options.spell('column', table.name(values[0]))}.",
            grid.place(table.headers),
        )
    vols = read_values(table, lines, values, options, messages)
    lines = [line for line in lines if line.number in vols]
    keys = [_keys(table, lines, axis, c, options, messages) for axis, c in zip(axes, columns, strict=True)]
    return [(tuple(named), vols[line.number]) for line, *named in zip(lines, *keys, strict=True)], table.title


def read_atm_caps(grid: Grid, options: TableOptions, messages: Messages) -> Vols | None:
    """Cap vols with no word of a strike."""
    cells = [cell for line in grid.lines[:HEAD] for cell in line.cells]
    if not any(says(cell, VOL) for cell in cells) or any(says(cell, "strikes?") for cell in cells):
        return None
    found = read_vol_rows(grid, ["maturity"], True, options, messages)
    if found is None:
        return None
    messages.note(f"{grid.place()}: there are no strikes, so the vols are read as at the money.")
    return [((*keys, "ATM"), vol) for keys, vol in found[0]], found[1]


def _names_vol(header: str) -> bool | None:
    if says(header, VOL):
        return True
    return False if says(header, "rates?|yields?|prices?|premiums?|strikes?|forwards?|fwds?|annuity") else None


def _keys(
    table: Columns, lines: list[Line], axis: str, column: int, options: TableOptions, messages: Messages
) -> list[str]:
    if axis not in ("strike", "offset"):
        return read_keys(table, lines, column, options)
    read = cap_strikes if axis == "strike" else smile_offsets
    cells = list(dict.fromkeys(line[column] for line in lines))
    spelt = read(cells, table.headers[column], table.grid.place(table.headers), messages)
    return [spelt[line[column]] for line in lines]


def _of_one_strike(table: Columns, lines: list[Line], column: int, is_atm: bool, messages: Messages) -> list[Line]:
    """The rows at the money; or, for one offset of a smile, all of them if they share it."""
    cells = [line[column] for line in lines]
    relative = says_offsets(cells, table.headers[column])
    if not is_atm:
        if relative and len(set(cells)) > 1:
            raise InputError(
                "the rows have different offsets", "Link the file as the whole `smile`.", table.place(lines[0], column)
            )
        return lines

    def is_kept(cell: str) -> bool:
        return is_blank(cell) or tidy(cell) == "atm" or (relative and is_at_the_money(cell))

    if lines and not any(map(is_kept, cells)):
        raise InputError(
            f"no row is marked as at the money: this one is struck at {quoted(cells[0])}",
            "Write ATM there; or, if these are the forwards, head the column `ATM strike`.",
            table.place(lines[0], column),
        )
    report_left_out(table.grid, [line for line in lines if not is_kept(line[column])], "as off the money", messages)
    return [line for line in lines if is_kept(line[column])]
