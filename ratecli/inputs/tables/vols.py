"""Vols from a table, as a block of a market file."""

import re
from collections.abc import Sequence

from ratecli.errors import InputError, Place
from ratecli.inputs.document import Node, repeated
from ratecli.inputs.numbers import read_unit
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.tables.labels import title_unit
from ratecli.inputs.tables.matrices import read_matrix
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.tables.strikes import is_at_the_money
from ratecli.inputs.tables.vol_rows import read_atm_caps, read_vol_rows
from ratecli.messages import Messages

_PER_DAY = r"\b(bps?|basis points?|vols?) ?(/|per |a )\s?d(ay)?\b|\bdaily (bps?|basis points?)\b"


def read_vols(grid: Grid, axes: Sequence[str], is_atm: bool, options: TableOptions, messages: Messages) -> Node:
    """A map nested by the `axes`, such as expiry and tenor. Bare vols are left for the block's unit or their size."""
    found = (
        read_vol_rows(grid, axes, is_atm, options, messages)
        or read_matrix(grid, axes, options, messages)
        or (read_atm_caps(grid, options, messages) if axes[-1] == "strike" else None)
    )
    if found is None:
        raise NoTableError(
            "no table of vols is found here",
            f"Give it the columns {', '.join(axes)} and vol"
            + f"; or a row for each {axes[0]} under a header of each {axes[-1]}" * (len(axes) == 2)
            + ".",
            grid.place(),
        )
    vols, title = found
    if re.search(_PER_DAY, "\n".join([title, *{vol.place.field for _, vol in vols}]).lower()):
        raise InputError(
            "these vols are per day, and desks differ on the days in a year",
            "Give vols per year: multiply them by the square root of 252, or of your own count.",
            grid.place(),
        )
    unit = read_unit(options.unit, options.place("unit")) if options.unit else None
    if unit is None and any(vol.unit is None for _, vol in vols):
        unit = title_unit(title, "chg|changes?|strikes?|offsets?|shifts?|forwards?|fwds?|premiums?")
        if unit:
            messages.note(f"{grid.place()}: bare vols are read as {unit}, as the title says.")
    top = Node({}, grid.place())
    for keys, vol in vols:
        if axes[0] == "offset" and is_at_the_money(keys[0]):
            messages.note(f"{grid.place()}: the smile leaves out the vols at the money, which `atm` gives.")
            continue
        place = Place(vol.place.source, vol.place.line, " ".join(keys))
        level = top.entries("")
        for key in keys[:-1]:
            level = level.setdefault(key, Node({}, place)).entries("")
        if keys[-1] in level:
            raise repeated(" ".join(keys), level[keys[-1]].place, place)
        level[keys[-1]] = Node(str(vol.or_unit(unit)), place)
    return top
