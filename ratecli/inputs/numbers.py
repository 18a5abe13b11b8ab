"""Numbers as people type them, and the units of bare ones."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from ratecli import limits
from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.document import fold
from ratecli.messages import Messages
from ratecli.records import record

# The power of ten that takes a number in each unit to a decimal.
UNITS = {"decimal": 0, "percent": -2, "bp": -4}
_SPELLINGS = {
    "percent": ("%", "percent", "pct", "percentage"),
    "bp": ("bp", "bps", "basispoint", "basispoints"),
    "decimal": ("decimal", "decimals"),
}
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
# Dashes for the minus sign, and the full-width forms of East Asian keyboards.
_LOOKALIKES = dict.fromkeys([0x2212, *range(0x2010, 0x2015)], "-") | {
    0xFEE0 + code: chr(code) for code in range(33, 127)
}
_NUMBER = re.compile(r"([+-]?)\s*([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]{1,3})?\s*(%|[a-z ]*)")
# 2.500.000 and 2 500,50. A lone 2.500 is a decimal.
_CONTINENTAL = re.compile(r"[1-9][0-9]{0,2}([. '])[0-9]{3}(?:(?:\1[0-9]{3})+|(?:\1[0-9]{3})*,[0-9]{1,2})")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,_ '\u00a0\u202f])[0-9]{3}(\1[0-9]{3})*(\.[0-9]*)?")
_MULTIPLES = {"k": 3, "m": 6, "mm": 6, "mn": 6, "bn": 9}
_LONGEST = 60


@record(slots=True)
class Number:
    """Kept in decimal digits, so that 4.78% is the float nearest to 0.0478."""

    digits: Decimal
    unit: str | None
    place: Place
    # Written like 1,050: a decimal comma in percent, but quite possibly a thousand in basis points.
    maybe_thousands: bool = False

    def value(self, bare_unit: str = "decimal") -> float:
        return float(self.digits.scaleb(UNITS[self._unit(bare_unit)])) + 0.0

    def _unit(self, bare_unit: str) -> str:
        if self.maybe_thousands and (self.unit or bare_unit) == "bp":
            raise InputError(
                "the comma could mark thousands or decimals",
                f"Write {self.digits.scaleb(3):f}bp or {self.digits}bp.",
                self.place,
            )
        return self.unit or bare_unit

    def or_unit(self, unit: str | None) -> "Number":
        return self if self.unit or not unit else replace(self, unit=unit)

    def as_decimal(self) -> "Number":
        return Number(self.digits.scaleb(UNITS[self.unit or "decimal"]), "decimal", self.place)

    def text(self, bare_unit: str) -> str:
        """With its unit written out, so that it means the same in any block."""
        unit = self._unit(bare_unit)
        return (
            f"{self.digits.scaleb(2):f}%"
            if unit == "decimal"
            else f"{self.digits:f}{'%' if unit == 'percent' else unit}"
        )

    def __str__(self) -> str:
        return self.text(self.unit) if self.unit else f"{self.digits:f}"


def tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_LOOKALIKES)).strip().lower()


def match_number(text: str, place: Place) -> Number | None:
    cleaned = tidy(text)
    if cleaned.startswith("(") and cleaned.endswith(")"):
        # An accountant's minus.
        cleaned = "-" + cleaned[1:-1]
    match = _NUMBER.fullmatch(cleaned) if len(cleaned) <= _LONGEST else None
    if not match or (match[4] and fold(match[4]) not in _UNIT_OF):
        return None
    digits = Decimal(match[1] + match[2].replace(",", ".") + (match[3] or ""))
    maybe_thousands = bool(re.fullmatch(r"[1-9],[0-9]{3}", match[2]))
    return (
        Number(digits, _UNIT_OF.get(fold(match[4])), place, maybe_thousands) if abs(digits) < Decimal("1e100") else None
    )


def read_number(text: str, place: Place, example: str = "3.5%, 350bp or 0.035") -> Number:
    number = match_number(text, place)
    if number is None:
        raise InputError(f"{quoted(text)} is not a number", f"Write it like {example}.", place)
    return number


def read_unit(text: str, place: Place) -> str:
    if fold(text) not in _UNIT_OF:
        raise InputError(f"{quoted(text)} is not a unit", "Use percent, bp or decimal.", place)
    return _UNIT_OF[fold(text)]


def read_rate(text: str, place: Place) -> float:
    """A rate that stands alone, where no neighbours can show what a bare number means."""
    number = read_number(text, place)
    if number.unit is None and abs(number.digits) > RATES.decimal_up_to:
        raise InputError(
            f"{quoted(text)} has no unit, and as a decimal it would be {number.value() * 100:g}%",
            f"Write {number.digits}% or {number.digits}bp."
            + f" A futures price of {number.digits} is a rate of {100 - number.digits}%." * (85 < number.digits < 102),
            place,
        )
    return _within_limit(number.value(), place)


def match_thirty_seconds(text: str, place: Place) -> Number | None:
    """A Treasury's price: 97-16, or 97-16+ for half a thirty-second more."""
    ticks = re.fullmatch(r"([0-9]{2,3})-([0-2][0-9]|3[01])(\+?)", tidy(text))
    return Number(int(ticks[1]) + Decimal(2 * int(ticks[2]) + bool(ticks[3])) / 64, None, place) if ticks else None


def read_price(text: str, place: Place) -> float:
    """Per 100."""
    number = match_thirty_seconds(text, place) or read_number(text, place, "97.6")
    if number.unit == "bp" or not 0 < number.digits < 1e6:
        raise InputError(f"{quoted(text)} is not a price", "Give it per 100 of face value, as in 97.6.", place)
    return float(number.digits)


def read_share(text: str, place: Place) -> float:
    share = read_number(text, place, "0.5").value()
    if not 0 <= share <= 1:
        raise InputError(f"{quoted(text)} is out of range", "Give a number from 0 to 1.", place)
    return share


def read_amount(text: str, place: Place, *, may_be_zero: bool = False) -> float:
    """Money: 2500000, 2,500,000, 2.500.000,00, 2.5e6 or 2.5m."""
    cleaned = tidy(text)
    body = cleaned.rstrip("kmnb ")
    suffix = cleaned[len(body) :].strip()
    if grouped := _GROUPED.fullmatch(body) or _CONTINENTAL.fullmatch(body):
        body = body.replace(grouped[1], "")
    number = match_number(body, place)
    if number is None or number.unit or (suffix and suffix not in _MULTIPLES):
        raise InputError(f"{quoted(text)} is not an amount", "Write it like 2500000, 2,500,000 or 2.5m.", place)
    amount = float(number.digits.scaleb(_MULTIPLES.get(suffix, 0)))
    if not 0 <= amount <= limits.NOTIONAL or not (amount or may_be_zero):
        raise InputError(
            f"the amount must be above zero and at most {limits.NOTIONAL:g}, not {quoted(text)}",
            "For a short position use --position short.",
            place,
        )
    return amount


def read_whole(text: str, place: Place, lowest: int, highest: int) -> int:
    number = match_number(text.replace(",", "").replace("_", "") if _GROUPED.fullmatch(text) else text, place)
    if number is None or number.unit or not lowest <= number.digits <= highest or number.digits % 1:
        raise InputError(
            f"{quoted(text)} will not do here", f"Give a whole number from {lowest:,} to {highest:,}.", place
        )
    return int(number.digits)


@record
class Sizes:
    """How the largest bare number of a table gives its unit: decimal up to one size, `unit` over a range."""

    what: str
    decimal_up_to: Decimal
    unit: str
    smallest: int
    largest: int


RATES = Sizes("rates", Decimal("0.25"), "percent", 1, 100)
VOL_SIZES = {
    "normal": Sizes("normal vols", Decimal("0.05"), "bp", 10, 100_000),
    "lognormal": Sizes("lognormal vols", Decimal(2), "percent", 5, 1_000),
}
STATE_UNIT = "Add `unit: percent`, `bp` or `decimal` to the block, or write each number with % or bp."


def bare_unit(numbers: Sequence[Number], sizes: Sizes, place: Place, messages: Messages, remedy: str) -> str:
    """The unit of those numbers of a table that carry none."""
    bare = [number for number in numbers if number.unit is None]
    if not bare:
        return "decimal"
    largest = max(bare, key=lambda number: abs(number.digits))
    size = abs(largest.digits)
    if size > sizes.decimal_up_to and not sizes.smallest <= size <= sizes.largest:
        raise InputError(
            f"the unit of the {sizes.what} is unclear: the largest, {largest.digits}, could be "
            f"{'percent or bp' if size > sizes.largest else f'a decimal or {sizes.unit}'}",
            remedy,
            largest.place,
        )
    unit = "decimal" if size <= sizes.decimal_up_to else sizes.unit
    if unit != "decimal":
        messages.note(f"{place}: bare {sizes.what} are read as {unit}, since the largest is {largest.digits}.")
    with_units = max((abs(number.value()) for number in numbers if number.unit), default=0.0)
    if with_units and abs(largest.value(unit)) > 20 * with_units:
        messages.warn(
            f"{largest.place}: {largest.digits} is read as {largest.value(unit) * 100:g}%, far above its "
            "neighbours. If that is wrong, write it with % or bp."
        )
    return unit


def scaled(
    numbers: Sequence[Number],
    sizes: Sizes,
    unit: str | None,
    place: Place,
    messages: Messages,
    remedy: str = STATE_UNIT,
) -> list[float]:
    """The numbers of one table as decimals."""
    unit = unit or bare_unit(numbers, sizes, place, messages, remedy)
    return [_within_limit(number.value(unit), number.place) for number in numbers]


def _within_limit(value: float, place: Place) -> float:
    if abs(value) > limits.RATE:
        raise InputError(
            f"{value * 100:g}% is beyond the limit of {limits.RATE * 100:g}%", "Check the number and its unit.", place
        )
    return value
