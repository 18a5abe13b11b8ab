"""Vols from a table: a matrix, or a row per vol."""

import re
from collections.abc import Callable, Sequence

from ratecli.errors import NOWHERE, InputError, Place
from ratecli.inputs.document import Node, repeated
from ratecli.inputs.numbers import Number, match_number, read_unit, tidy
from ratecli.inputs.tables.cells import (
    is_blank,
    is_key,
    is_number,
    report_left_out,
    report_others,
    required_number,
    unit_in,
    words,
)
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.times import match_tenor
from ratecli.messages import Messages

_HEAD = 30
_HEADERS = {
    "offset": r"(strike )?(offset|spread|moneyness)|strike",
    "expiry": r"(option )?(expiry|expiration|exp)|option( tenor| term)?",
    "tenor": r"(swap |underlying )?(tenor|term|length|maturity)|swap|underlying",
    "maturity": r"(cap )?(maturity|tenor|term|expiry)",
    "strike": r"strike|k",
}
Vols = list[tuple[tuple[str, ...], Number]]


def read_vols(grid: Grid, axes: Sequence[str], options: TableOptions, messages: Messages) -> Node:
    """A map nested by the `axes`, such as expiry and tenor. Bare vols are left for the block's unit or their size."""
    vols, title = _by_rows(grid, axes, options, messages) or _matrix(grid, axes, messages)
    unit = read_unit(options.unit, options.place("unit")) if options.unit else unit_in(title)
    top = Node({}, grid.place())
    for keys, vol in vols:
        place = Place(vol.place.source, vol.place.line, " ".join(keys))
        level = top.entries("")
        for key in keys[:-1]:
            level = level.setdefault(key, Node({}, place)).entries("")
        if keys[-1] in level:
            raise repeated(" ".join(keys), level[keys[-1]].place, place)
        level[keys[-1]] = Node(str(vol.or_unit(unit)), place)
    return top


def _by_rows(grid: Grid, axes: Sequence[str], options: TableOptions, messages: Messages) -> tuple[Vols, str] | None:
    def names_each_axis(line: Line) -> bool:
        named = [{c for c in line.filled if re.fullmatch(_HEADERS[axis], words(line[c]))} for axis in axes]
        return all(named) and len(line.filled) > len(axes) and not any(is_key(cell) for cell in line.cells)

    if not any(map(names_each_axis, grid.lines[:_HEAD])):
        return None
    table = Columns.of(grid, "5Y, 10Y, 95bp")
    keys = [table.first_named(_HEADERS[axis]) for axis in axes]
    values = table.value_columns(keys, options)
    timed = keys[axes[0] == "offset"]
    report_others(grid, [line for line in table.body if not is_key(line[timed])], messages)
    read = [(line, table.value(line, values)) for line in table.body if is_key(line[timed])]
    report_left_out(grid, [line for line, vol in read if vol is None], "for want of a value", messages)
    units = [unit_in(table.headers[key]) for key in keys]
    vols = [(tuple(_with_unit(line[k], u) for k, u in zip(keys, units, strict=True)), vol) for line, vol in read if vol]
    return vols, table.title


def _with_unit(cell: str, unit: str | None) -> str:
    number = match_number(cell, NOWHERE)
    return number.text(unit) if number and unit else cell


def _matrix(grid: Grid, axes: Sequence[str], messages: Messages) -> tuple[Vols, str]:
    is_column_key: Callable[[str], object] = _is_strike if axes[-1] == "strike" else match_tenor
    for top, header in enumerate(grid.lines[:_HEAD] if len(axes) == 2 else ()):
        below = grid.lines[top + 1 :]
        keyed = [c for line in below[:3] for c in line.filled if is_key(line[c]) and not is_column_key(header[c])]
        if not keyed:
            continue
        side = min(keyed)
        columns = [column for column in header.filled if is_column_key(header[column])]
        if (
            columns
            and not is_key(header[side])
            and any(is_key(line[side]) and is_number(line[c]) for line in below[:3] for c in columns)
        ):
            break
    else:
        raise NoTableError(
            "no table of vols is found here",
            f"Give it the columns {', '.join(axes)} and vol"
            + f"; or a row for each {axes[0]} under a header of each {axes[-1]}" * (len(axes) == 2)
            + ".",
            grid.place(),
        )
    body = [line for line in below if line.cells != header.cells]
    report_others(grid, [line for line in body if not is_key(line[side])], messages)
    if others := [header[column] for column in header.filled if column != side and column not in columns]:
        messages.note(f"{grid.place(header)}: left out, as no {axes[-1]}: the columns {', '.join(map(repr, others))}.")
    lines = [line for line in body if is_key(line[side])]
    if grid.delimiter == "," and (long := next((line for line in lines if is_number(line[len(header.cells)])), None)):
        raise InputError(
            "the row has more cells than the header", "Use decimal points, or name the column.", grid.place(long)
        )
    if gaps := [(line, column) for line in lines for column in columns if is_blank(line[column])]:
        messages.note(
            f"{grid.place(gaps[0][0], header[gaps[0][1]])}: no value, so this cell is left out ({len(gaps)} in all)."
        )
    # A corner such as `Tenor \\ Expiry` says that the expiries run across.
    step = (
        -1
        if axes[0] == "expiry"
        and re.search(r"\b(tenor|swap)\b.*\b(expiry|option)\b", words(header[side]))
        and not re.match(r"option", words(header[side]))
        else 1
    )
    vols: Vols = [
        ((line[side], header[column])[::step], required_number(line[column], grid.place(line)))
        for line in lines
        for column in columns
        if not is_blank(line[column])
    ]
    # Words about strikes may give their unit, which is not that of the vols.
    texts = [cell for line in grid.lines[:top] for cell in line.cells] + [header[side]]
    return vols, " ".join(text for text in texts if "strike" not in text.lower())


def _is_strike(cell: str) -> bool:
    return tidy(cell) == "atm" or match_number(tidy(cell).removeprefix("atm"), NOWHERE) is not None
