"""The value of each kind of term, from its text."""

import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ratecli import limits
from ratecli.dates.steps import Stepping, Steps
from ratecli.dates.tenor import Point, Tenor
from ratecli.dates.timeline import IMM, MONTH_END
from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.choices import read_boolean, read_day_count, read_strike
from ratecli.inputs.conventions import read_calendar, read_lag
from ratecli.inputs.document import fold
from ratecli.inputs.numbers import read_amount, read_number, read_price, read_rate, read_share, tidy
from ratecli.inputs.quote_keys import read_contract
from ratecli.inputs.steps import read_steps
from ratecli.inputs.times import read_date, read_frequency, read_point, read_tenor
from ratecli.market.strike import ATM, Strike

Value = TypeVar("Value")
Reader = Callable[[str, Place], float]
# A bare number below this is more likely a price per 1.
_LOWEST_LIKELY_PRICE = 1.5
_MOST_GEARING = 1_000
_ROLLS = {"monthend": MONTH_END, "endofmonth": MONTH_END, "eom": MONTH_END, "imm": IMM}
_METHODS = {fold(name): name for name in ("straight", "flat", "spread-exclusive")}


def _items(text: str) -> list[str]:
    """Of a list, with or without brackets. Items that hold commas are parted by semicolons, or by spaces too."""
    inner = text.removeprefix("[").removesuffix("]")
    return [item.strip() for item in re.split(";" if ";" in inner else r",\s+" if ", " in inner else ",", inner)]


def _stepping(read: Reader, read_single: Callable[[str, Place], Value], text: str, place: Place) -> Stepping | Value:
    if ":" in text:
        return read_steps(text, place, lambda value: read(value, place))
    if len(items := _items(text)) == 1:
        return read_single(items[0], place)
    if not text.startswith("[") and ";" not in text:
        # 2,500,000 is one amount, and 3,5% one rate.
        try:
            return read_single(text, place)
        except InputError:
            if (
                any(re.fullmatch("0[0-9]+.*", item) for item in items)
                or len({item[-1:].isdigit() for item in items if item != "0"}) > 1
            ):
                raise
    return tuple(read(item, place) for item in items)


def read_notional(text: str, place: Place) -> float:
    return read_amount(text, place, may_be_zero=True)


def read_signed_amount(text: str, place: Place) -> float:
    """An accountant's brackets are a minus sign."""
    cleaned = tidy(text)
    is_paid = cleaned.startswith("-") or (cleaned.startswith("(") and cleaned.endswith(")"))
    return (-1 if is_paid else 1) * read_notional(
        cleaned[1:].removesuffix(")").strip() if is_paid else cleaned.removeprefix("+"), place
    )


def read_gearing(text: str, place: Place) -> float:
    gearing = read_number(text, place, "1.5 or 70%").value()
    if abs(gearing) > _MOST_GEARING:
        raise InputError(f"a gearing of {gearing:g} is beyond the limit of {_MOST_GEARING:,}", "Check it.", place)
    return gearing


def _amount(text: str, place: Place) -> float:
    if ":" in text or text.startswith("["):
        raise InputError("only a trade with legs amortises", "Give a single amount.", place)
    return read_amount(text, place)


def _flows(text: str, place: Place) -> Steps:
    return read_steps(text, place, lambda amount: read_signed_amount(amount, place), limits.OBSERVATIONS)


def _prices(text: str, place: Place) -> Steps:
    """A date without a price is at par."""
    parts = _items(text) if text.startswith("[") else text.split(",")
    listed = ",".join(part if ":" in part else f"{part}:100" for part in parts)
    return read_steps(listed, place, lambda price: read_clean_price(price, place))


def _price_strike(text: str, place: Place) -> Strike:
    return ATM if text.lower() == "atm" else Strike(read_clean_price(text, place), relative=False)


def read_clean_price(text: str, place: Place) -> float:
    price = read_price(text, place)
    if price < _LOWEST_LIKELY_PRICE and "%" not in text:
        raise InputError(
            f"{text} is too low for a price per 100", f"Write {price * 100:g} if that is meant, or else {text}%.", place
        )
    return price


def _dates(text: str, place: Place) -> tuple[Point, ...]:
    if len(items := _items(text)) < 2:
        raise InputError("a period has two boundaries", "List the start, and then each period's end.", place)
    return tuple(read_point(item, place) for item in items)


def _roll(text: str, place: Place) -> int:
    """Days count from zero, so the 31st is the month's end."""
    day = re.fullmatch(r"([0-9]{1,2})(\.0|st|nd|rd|th)?", tidy(text))
    if day and 1 <= int(day[1]) <= 31:
        return int(day[1]) - 1
    if fold(text) not in _ROLLS:
        raise InputError(f"{quoted(text)} is not a roll", "Give a day from 1 to 31, month-end or imm.", place)
    return _ROLLS[fold(text)]


def _leg_frequency(text: str, place: Place) -> Tenor | str:
    return "once" if fold(text) in ("once", "atmaturity") else read_frequency(text, place)


def _compounding(text: str, place: Place) -> Tenor | str | None:
    if fold(text) in _METHODS:
        return _METHODS[fold(text)]
    try:
        return read_frequency(text, place)
    except InputError:
        raise InputError(
            f"{quoted(text)} is no way of compounding",
            "For a floating rate use straight, flat or spread-exclusive; for a fixed one, a frequency such as annual.",
            place,
        ) from None


# The kinds that may step or be listed, with the reader of each value.
LISTED: dict[str, Reader] = {
    "amounts": read_notional,
    "rates": read_rate,
    "strikes": read_rate,
    "gearings": read_gearing,
    "flows": read_signed_amount,
}
READERS: dict[str, Callable[[str, Place], object]] = {
    "amount": _amount,
    "amount_or_zero": read_notional,
    "amounts": partial(_stepping, read_notional, read_amount),
    "calendar": read_calendar,
    "compounding": _compounding,
    "contract": read_contract,
    "date": read_date,
    "dates": _dates,
    "day_count": read_day_count,
    "flag": read_boolean,
    "flows": _flows,
    "frequency": read_frequency,
    "gearings": partial(_stepping, read_gearing, read_gearing),
    "lag": read_lag,
    "leg_frequency": _leg_frequency,
    "name": lambda text, _: text,
    "point": read_point,
    "price": read_clean_price,
    "prices": _prices,
    "price_strike": _price_strike,
    "rate": read_rate,
    "rates": partial(_stepping, read_rate, read_rate),
    "roll": _roll,
    "share": read_share,
    "strike": read_strike,
    "strikes": partial(_stepping, read_rate, read_strike),
    "tenor": read_tenor,
    # Its unit depends on its type, so it is read after the others.
    "vol": lambda text, _: text,
}
