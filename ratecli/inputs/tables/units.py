"""The unit of a table's bare rates."""

from collections.abc import Sequence
from decimal import Decimal

from ratecli.errors import InputError, Place
from ratecli.inputs.numbers import RATES, Number, bare_unit, read_unit
from ratecli.inputs.tables.labels import title_unit
from ratecli.inputs.tables.options import TableOptions
from ratecli.messages import Messages

# The sizes that the largest rate may have under a title's unit. A whole curve below 20bp is likelier in percent.
_BELIEVABLE = {"bp": (20, 10_000), "percent": (0, RATES.largest), "decimal": (0, RATES.smallest)}
_NEAR = 0.005


def table_unit(
    rates: Sequence[Number], known: str | None, title: str, place: Place, options: TableOptions, messages: Messages
) -> str:
    """The user's, else the one `known` of the publisher, else the title's, else by their size."""
    if options.unit is not None:
        return read_unit(options.unit, options.place("unit"))
    bare = [rate for rate in rates if rate.unit is None]
    if known or not bare:
        return known or "decimal"
    remedy = f"Give {options.spell('unit', 'percent')}, or bp or decimal"
    remedy += "." if options.linked_at else "; or, if these are not rates, --kind."
    said = title_unit(title)
    unit = _believed(said, bare, place, remedy, messages) if said else bare_unit(rates, RATES, place, messages, remedy)
    _check_among_others(bare, [rate.value() for rate in rates if rate.unit], unit, options)
    return unit


def _believed(unit: str, bare: Sequence[Number], place: Place, remedy: str, messages: Messages) -> str:
    largest = max(bare, key=lambda rate: abs(rate.digits))
    least, most = _BELIEVABLE[unit]
    if not least <= abs(largest.digits) <= most:
        raise InputError(f"the title says {unit}, but the largest rate is {largest.digits}", remedy, largest.place)
    text = f"{place}: bare rates are read as {unit}, as the title says"
    if unit == "percent" and Decimal(0) < abs(largest.digits) <= RATES.decimal_up_to:
        messages.warn(f"{text}, though the largest is only {largest.digits}. If they are decimals, give that unit.")
    else:
        messages.note(f"{text}.")
    return unit


def _check_among_others(bare: Sequence[Number], others: Sequence[float], unit: str, options: TableOptions) -> None:
    """A cell that has lost its percent format must not be read far from its neighbours, if it could be near."""
    if not others:
        return
    low, high = min(others), max(others)
    for rate in bare:
        read, *otherwise = (max(low - rate.value(u), rate.value(u) - high, 0) for u in (unit, "percent", "decimal"))
        if read > max(_NEAR, 2 * min(otherwise)):
            raise InputError(
                f"{rate.digits} has no unit, unlike its neighbours, and would be {rate.value(unit) * 100:g}%",
                f"Write it with %, or give {options.spell('unit', 'percent')}, or bp or decimal.",
                rate.place,
            )
