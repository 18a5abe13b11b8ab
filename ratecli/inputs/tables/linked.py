"""A linked table as the block of a market file that it stands for."""

from collections.abc import Sequence

from ratecli.errors import InputError
from ratecli.inputs.document import Node, fold
from ratecli.inputs.source import Source
from ratecli.inputs.tables.curve import checked, read_quotes
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.series import read_series
from ratecli.inputs.tables.sheets import NoTableError, read_table
from ratecli.inputs.tables.vols import read_vols
from ratecli.messages import Messages


def linked_quotes(source: Source, options: TableOptions, messages: Messages) -> Node:
    options = checked(options)

    def read(grid: Grid, messages: Messages) -> Node:
        quotes = read_quotes(grid, options, messages)
        tables = quotes.tables(options, messages)
        if options.kind == "zero_rates" and quotes.compounding not in (None, fold(options.compounding or "continuous")):
            raise InputError(
                f"the table's compounding is {quotes.compounding}, and the curve's is not",
                f"Give the curve `compounding: {quotes.compounding}`.",
                grid.place(),
            )
        if options.kind not in tables:
            raise NoTableError(
                f"there are no {options.kind} here, only {' and '.join(tables)}", "Check the link.", grid.place()
            )
        if others := [kind for kind in tables if kind != options.kind]:
            messages.note(f"{grid.place()}: the link for {options.kind} leaves out its {' and '.join(others)}.")
        return tables[options.kind or ""]

    return read_table(source, options, read, messages)


def linked_fixings(source: Source, options: TableOptions, messages: Messages) -> Node:
    options = checked(options)

    def read(grid: Grid, messages: Messages) -> Node:
        series = read_series(grid, options, messages)
        return Node({str(day): Node(rate.text("decimal"), rate.place) for day, rate in series.items()}, grid.place())

    return read_table(source, options, read, messages)


def linked_vols(source: Source, options: TableOptions, axes: Sequence[str], is_atm: bool, messages: Messages) -> Node:
    return read_table(source, options, lambda grid, notes: read_vols(grid, axes, is_atm, options, notes), messages)
