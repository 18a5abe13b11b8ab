"""Picking the sheet that holds the table."""

from collections.abc import Callable
from typing import TypeVar

from ratecli.errors import InputError, Place, unknown
from ratecli.inputs.document import fold
from ratecli.inputs.source import Source
from ratecli.inputs.tables.delimited import read_delimited
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.workbook import Workbook
from ratecli.messages import Messages

Read = TypeVar("Read")


class NoTableError(InputError):
    """The sheet holds nothing like the table that is wanted."""


def read_table(
    source: Source, options: TableOptions, read: Callable[[Grid, Messages], Read], messages: Messages
) -> Read:
    """Applies `read` to the file's one table, or to the sheet that is named."""
    if not source.is_workbook:
        if options.sheet is not None:
            raise InputError(f"'{source.name}' is not a workbook", "Leave out the sheet.", options.place("sheet"))
        return read(read_delimited(source.text(), source.name), messages)
    book = Workbook(source)
    if options.sheet is not None:
        return read(book.grid(_named(options.sheet, book.names, options.place("sheet"))), messages)
    grids = {name: book.grid(name) for name in book.visible}
    holding = [name for name, grid in grids.items() if _holds_table(grid, read)] if len(grids) > 1 else list(grids)
    if len(holding) != 1:
        names = holding or book.names
        raise InputError(
            f"{'several sheets hold' if holding else 'no sheet holds'} such a table: {', '.join(map(repr, names))}",
            f"Pick one, as in {options.spell('sheet', names[-1] if names else 'NAME')}.",
            Place(source.name),
        )
    if len(grids) > 1:
        messages.note(f"{source.name}: the table is read from the sheet '{holding[0]}'.")
    return read(grids[holding[0]], messages)


def _holds_table(grid: Grid, read: Callable[[Grid, Messages], object]) -> bool:
    """A table with a fault counts: it may be the one that the user means."""
    try:
        read(grid, Messages())
    except InputError as error:
        return not isinstance(error, NoTableError)
    return True


def _named(wanted: str, names: list[str], place: Place) -> str:
    """By its name, by a part of it that no other has, or by its position."""
    by_position = [name for position, name in enumerate(names, 1) if str(position) == wanted]
    for matches in (
        [name for name in names if name == wanted],
        [name for name in names if fold(name) == fold(wanted)],
        [name for name in names if fold(wanted) in fold(name)],
        by_position,
    ):
        if len(matches) == 1:
            return matches[0]
    raise unknown("sheet", wanted, names, place)
