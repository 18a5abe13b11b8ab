"""Words from a fixed list: indexes, day counts, calendars, strikes and the like."""

from collections.abc import Iterable

from ratecli.dates.conventions import DayCount
from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.inputs.document import fold
from ratecli.inputs.numbers import match_number, read_rate, tidy
from ratecli.market.strike import ATM, Strike

_DAY_COUNTS = {fold(day_count): day_count for day_count in DayCount} | {
    "act/365": DayCount.ACT_365F,
    "act/365fixed": DayCount.ACT_365F,
    "act/act": DayCount.ACT_ACT_ICMA,
    "act/actisma": DayCount.ACT_ACT_ICMA,
    "30/360bondbasis": DayCount.THIRTY_360,
    "30u/360": DayCount.THIRTY_360_US,
    "act/365nl": DayCount.NL_365,
}
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_choice(text: str, choices: Iterable[str], what: str, place: Place) -> str:
    by_folded = {fold(choice): choice for choice in choices}
    if fold(text) not in by_folded:
        raise unknown(what, text, by_folded.values(), place)
    return by_folded[fold(text)]


def read_boolean(text: str, place: Place) -> bool:
    if fold(text) not in _BOOLEANS:
        raise InputError(f"{quoted(text)} is neither true nor false", "Write true or false.", place)
    return _BOOLEANS[fold(text)]


def read_day_count(text: str, place: Place) -> DayCount:
    key = fold(text).replace("actual", "act").replace("(", "").replace(")", "")
    if key not in _DAY_COUNTS:
        raise unknown("day count", text, DayCount, place)
    return _DAY_COUNTS[key]


def read_strike(text: str, place: Place) -> Strike:
    cleaned = tidy(text)
    offset = cleaned.removeprefix("atm").strip()
    if cleaned in ("atm", "par"):
        return ATM
    if match_number(offset, place) is None or (offset != cleaned and offset[0] not in "+-"):
        raise InputError(f"{quoted(text)} is not a strike", "Write it like 3%, ATM or ATM+50bp.", place)
    return Strike(read_rate(offset, place), relative=offset != cleaned)
