"""The kind of each row, from a column of types or from the heading of its section."""

from collections.abc import Sequence
from itertools import pairwise

from ratecli.errors import InputError, quoted
from ratecli.inputs.quote_keys import is_contract, is_fra
from ratecli.inputs.tables.cells import is_blank, is_key
from ratecli.inputs.tables.columns import Columns
from ratecli.inputs.tables.grid import Line
from ratecli.inputs.tables.labels import heading_kind, kind_in
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.times import match_tenor
from ratecli.messages import Messages

_KIND_HEADER = r"(instrument|quote|product)? ?(type|kind|category|class)|instrument|product"
_KINDS = "deposit, FRA, future, swap, par yield, bond, zero or discount factor"


def headings(table: Columns, key: int) -> list[Line]:
    """Lines of a single text with rows below them. One that stands alone above the header is just a title."""
    last = max((line.number for line in table.body if is_key(line[key])), default=0)
    found = [line for line in table.body if len(line.filled) == 1 and line.number < last and not is_key(line[key])]
    return [table.above, *found] if found and table.above and len(table.above.filled) == 1 else found


def row_kinds(
    table: Columns, lines: Sequence[Line], key: int, keys: Sequence[str], options: TableOptions, messages: Messages
) -> list[str | None]:
    column = next((c for c in table.named(_KIND_HEADER) if c != key and any(map(kind_in, table.sample(c)))), None)
    own = [_own_kind(table, line, column) for line in lines]
    if all(own):
        return own
    marks = {line.number: line for line in headings(table, key)}
    # Merged cells are saved as one type above empty cells. Where a type is repeated, an empty cell means none.
    merged = own[0] is not None and not any(first and first == second for first, second in pairwise(own))
    rows = {line.number: (kind, label) for line, kind, label in zip(lines, own, keys, strict=True)}
    kinds: list[str | None] = []
    above = None
    for line in sorted([*marks.values(), *lines], key=lambda line: line.number):
        if line.number in marks:
            above = _section_kind(table, line, above)
            continue
        kind, label = rows[line.number]
        above = kind if merged and kind else above
        tenor = match_tenor(label)
        if not kind and above == "deposits" and tenor and tenor.years > 1:
            if options.kind and not marks:
                return own
            raise InputError(
                f"this row has no type, and {tenor} is long for a deposit like those above",
                "Give each row its kind, in a column `Type`.",
                table.grid.place(line),
            )
        kinds.append(kind or (None if is_fra(label) or is_contract(label) else above))
    if kinds != own:
        messages.note(f"{table.grid.place()}: a row without a type takes the type or the heading above it.")
    return kinds


def _section_kind(table: Columns, heading: Line, above: str | None) -> str | None:
    text = heading[heading.filled[0]]
    kind = heading_kind(text)
    if kind is None and above not in (None, "swaps"):
        raise InputError(
            f"it is unclear whether the {above.replace('_', ' ')} go on below {quoted(text)}",
            f"Remove the line, or make it one of: {_KINDS}.",
            table.grid.place(heading),
        )
    return kind or above


def _own_kind(table: Columns, line: Line, column: int | None) -> str | None:
    if column is None or is_blank(line[column]):
        return None
    kind = kind_in(line[column])
    if kind is None:
        raise InputError(f"{quoted(line[column])} is not a kind of quote", f"Use {_KINDS}.", table.place(line, column))
    return kind
