"""Which column holds the values, and the numbers in it."""

from collections.abc import Callable, Sequence

from ratecli.errors import InputError, quoted
from ratecli.inputs.numbers import Number
from ratecli.inputs.tables.cells import cell_number, is_blank, is_number, mids, report_left_out
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Line
from ratecli.inputs.tables.labels import ASK, BID, LOOSE_VALUE, MID, NOT_THE_VALUE, PLAIN_VALUE, VALUE_HEADER, kind_in
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.messages import Messages
from ratecli.records import record


@record
class Wanted:
    """`named_by` is True for a header that names what is wanted, False if it names something else, else None.

    A single column headed `first` is taken before any other.
    """

    what: str
    named_by: Callable[[str], bool | None]
    first: str | None = None


def value_columns(
    table: Columns, taken: Sequence[int | None], wanted: Wanted, options: TableOptions, messages: Messages
) -> tuple[int, ...]:
    """One column, or those of the bid and the ask."""
    if options.column is not None:
        return (table.chosen(options),)
    numeric = table.numeric(taken)
    if not numeric:
        raise NoTableError("no column of numbers is found here", "Check the file.", table.grid.place())
    _refuse_split_numbers(table, numeric)
    aside = table.named(NOT_THE_VALUE)
    likely = [column for column in numeric if column not in aside] or numeric
    own = [column for column in likely if wanted.named_by(table.headers[column])]
    fitting = [column for column in likely if wanted.named_by(table.headers[column]) is not False]
    likely = fitting if own or set(fitting) & set(table.named(VALUE_HEADER)) else likely
    first = [column for column in table.named(wanted.first) if column in likely] if wanted.first else []
    best, sides = first if len(first) == 1 else _best(table, likely), _sides(table, likely)
    if own and own != sides and not set(best) <= set(own):
        if not set(best) & set(table.named(f"{MID}|{BID}|{PLAIN_VALUE}")):
            best = _best(table, own)
        elif not kind_in(table.headers[best[0]]):
            raise _several(table, [*own, *(column for column in best if column not in own)], wanted, options)
    if len(best) > 1 and best != _sides(table, best):
        raise _several(table, best, wanted, options)
    if sides and best[0] in table.named(MID) and _lies_outside(table, best[0], sides):
        raise _several(table, [*sides, *best], wanted, options)
    names, place = " and ".join(quoted(table.name(column)) for column in best), table.grid.place(table.headers)
    if best[0] in aside:
        messages.warn(f"{place}: the {wanted.what} are read from {names}, for want of a likelier column.")
    elif len(numeric) > 1:
        messages.note(
            f"{place}: the {wanted.what} are {'the mean of' if len(best) > 1 else 'read from'} {names}; "
            f"{options.spell('column', 'NAME')} says otherwise."
        )
    return tuple(best)


def read_values(
    table: Columns, lines: Sequence[Line], columns: Sequence[int], options: TableOptions, messages: Messages
) -> dict[int, Number]:
    """By line number. A line without a value, or without one side of it, is left out."""
    empty = [line for line in lines if any(is_blank(line[column]) for column in columns)]
    why = "for want of a value" if len(columns) == 1 else "for want of a bid or an ask"
    report_left_out(table.grid, empty, why, messages)
    left_out = {line.number for line in empty}
    sides = {line.number: [table.number(line, c) for c in columns] for line in lines if line.number not in left_out}
    return dict(zip(sides, mids(list(sides.values()), options), strict=True))


def _best(table: Columns, columns: list[int]) -> list[int]:
    mid, plain, loose = ([c for c in table.named(name) if c in columns] for name in (MID, PLAIN_VALUE, LOOSE_VALUE))
    return mid or _sides(table, columns) or plain or loose or columns


def _sides(table: Columns, columns: list[int]) -> list[int]:
    bids, asks = ([column for column in table.named(side) if column in columns] for side in (BID, ASK))
    return bids + asks if len(bids) == len(asks) == 1 and bids != asks else []


def _lies_outside(table: Columns, column: int, sides: list[int]) -> bool:
    """A mid that is seldom between the bid and the ask is the mid of something else."""
    place, outside = table.grid.place(), []
    for line in table.head:
        mid, bid, ask = (cell_number(line[c], place) for c in (column, *sides))
        if mid and bid and ask and mid.unit == bid.unit == ask.unit:
            # A mid may be rounded to fewer digits than its sides.
            slack = abs(mid.digits) / 100
            outside.append(not min(bid.digits, ask.digits) - slack <= mid.digits <= max(bid.digits, ask.digits) + slack)
    return 2 * sum(outside) > len(outside)


def _several(table: Columns, columns: list[int], wanted: Wanted, options: TableOptions) -> InputError:
    def shown(column: int) -> str:
        header, name = table.headers[column], table.name(column)
        return quoted(name) if header in ("", name) else f"{quoted(header)} (column {name})"

    return InputError(
        f"several columns could hold the {wanted.what}: {', '.join(map(shown, columns[:10]))}",
        f"Pick one, as in {options.spell('column', table.name(columns[0]))}.",
        table.grid.place(table.headers),
    )


def _refuse_split_numbers(table: Columns, numeric: list[int]) -> None:
    if table.headers.cells and table.grid.delimiter == "," and numeric[-1] >= len(table.headers.cells):
        raise InputError(
            "the row has more cells than the header, as if a decimal comma had split a number",
            "Use decimal points, put quotation marks around the numbers, or name the extra column.",
            table.grid.place(next(line for line in table.body if is_number(line[numeric[-1]]))),
        )
