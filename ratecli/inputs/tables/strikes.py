"""Whether a table's strikes are rates, or offsets from the money."""

from collections.abc import Sequence

from ratecli.errors import NOWHERE, InputError, Place, quoted
from ratecli.inputs.numbers import Number, match_number, tidy
from ratecli.inputs.tables.labels import says, unit_in
from ratecli.messages import Messages

_OFFSETS = "offsets?|spreads?|moneyness|relative"
# No strike or offset is this many percent.
_SURELY_BP = 25


def is_strike(cell: str) -> bool:
    return tidy(cell) == "atm" or _number(cell) is not None


def is_at_the_money(cell: str) -> bool:
    """As an offset."""
    number = _number(cell)
    return tidy(cell) == "atm" or (number is not None and not number.digits)


def says_offsets(cells: Sequence[str], label: str) -> bool:
    return says(label, _OFFSETS) or any(tidy(cell).startswith("atm") and _number(cell) for cell in cells)


def cap_strikes(cells: Sequence[str], label: str, place: Place, messages: Messages) -> dict[str, str]:
    """Each cell as a market file spells it. Strikes may be below zero, so one sign of offsets is not enough."""
    numbers = _plain_numbers(cells, label)
    if not numbers:
        return {cell: cell for cell in cells}
    signs = _signs_of_offsets(cells, numbers)
    if says(label, _OFFSETS) or signs > 1:
        messages.note(f"{place}: the strikes are read as offsets from the money.")
        offsets = _with_units(numbers, place, messages)
        spelt = {cell: f"ATM{'+' * (n.digits > 0)}{n}" if n.digits else "ATM" for cell, n in offsets.items()}
        return {cell: spelt.get(cell, cell) for cell in cells}
    if signs:
        raise InputError(
            f"the strikes, such as {quoted(next(iter(numbers)))}, could be rates or offsets from the money",
            "Write offsets like ATM+50bp. Write rates like 0.5%, without a plus, and with ATM first or last.",
            place,
        )
    return {cell: str(numbers[cell]) if cell in numbers and unit_in(label) else cell for cell in cells}


def smile_offsets(cells: Sequence[str], label: str, place: Place, messages: Messages) -> dict[str, str]:
    numbers = _plain_numbers(cells, label)
    sizes = {number.digits for number in numbers.values()}
    mirrored = sizes == {-size for size in sizes}
    if not (says_offsets(cells, label) or mirrored or _signs_of_offsets(cells, numbers)):
        raise InputError(
            f"a smile is given by offsets from the money, and {quoted(next(iter(numbers)))} looks like a strike",
            "Give offsets, written like +50bp or under the header `Offset`.",
            place,
        )
    offsets = _with_units(numbers, place, messages)
    return {cell: str(offsets.get(cell, cell)) for cell in cells}


def _number(cell: str) -> Number | None:
    return match_number(tidy(cell).removeprefix("atm"), NOWHERE)


def _plain_numbers(cells: Sequence[str], label: str) -> dict[str, Number]:
    return {cell: number.or_unit(unit_in(label)) for cell in cells if (number := match_number(cell, NOWHERE))}


def _signs_of_offsets(cells: Sequence[str], numbers: dict[str, Number]) -> int:
    """A plus; basis points below zero; ATM where the sign changes."""
    plus = any(tidy(cell).startswith("+") for cell in numbers)
    in_bp = any(n.digits < 0 and (n.unit == "bp" or (not n.unit and n.digits <= -_SURELY_BP)) for n in numbers.values())
    centred = any(
        tidy(cell) == "atm"
        and left in numbers
        and right in numbers
        and numbers[left].digits * numbers[right].digits < 0
        for left, cell, right in zip(cells, cells[1:], cells[2:], strict=False)
    )
    return plus + in_bp + centred


def _with_units(offsets: dict[str, Number], place: Place, messages: Messages) -> dict[str, Number]:
    largest = max((abs(number.digits) for number in offsets.values() if number.unit is None), default=0)
    if largest < _SURELY_BP:
        return offsets
    messages.note(f"{place}: bare offsets are read as bp, since the largest is {largest}.")
    return {cell: number.or_unit("bp") for cell, number in offsets.items()}
