"""The keys that name quotes: maturities, FRAs, spans of dates and futures contracts."""

import re
from datetime import date
from typing import TypeAlias

from ratecli.dates.imm import MONTH_LETTERS, ImmCode
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.numbers import tidy
from ratecli.inputs.times import MONTH_NAMES, date_readings, match_tenor, read_point, read_tenor

# A quote's label, its start (None for spot) and its end.
Key: TypeAlias = tuple[str, Point | None, Point]

_FRA = re.compile(r"([0-9]+ ?[my]?) ?[x×*] ?([0-9]+ ?[my]?)")
# An exchange's or a vendor's prefix for a three-month contract may come first.
_IMM = re.compile(
    rf"(?:sr3|sfr|sra|ed|ge|er|i|fei|so3|sfi|sa3|er3|esr)? ?([{MONTH_LETTERS.lower()}]) ?([0-9]{{1,2}}|20[0-9]{{2}})"
)
_MONTH_AND_YEAR = re.compile(r"([a-z]{3,9})[ '-]*([0-9]{2}|20[0-9]{2})")


def is_fra(text: str) -> bool:
    return bool(_FRA.fullmatch(tidy(text)))


def match_contract(text: str) -> ImmCode | None:
    if code := _IMM.fullmatch(tidy(text)):
        return ImmCode(MONTH_LETTERS.index(code[1].upper()) + 1, code[2][-2:])
    if spelt := _MONTH_AND_YEAR.fullmatch(tidy(text)):
        months = [number for number, name in enumerate(MONTH_NAMES, 1) if name.startswith(spelt[1])]
        return ImmCode(months[0], spelt[2][-2:]) if months else None
    return None


def is_contract(text: str) -> bool:
    return match_contract(text) is not None


def split_span(text: str) -> tuple[str, str] | None:
    """The two sides of `start/end`. Dates may hold slashes of their own."""
    for mark in re.finditer(r"/| to | - ", text[:60]):
        sides = text[: mark.start()].strip(), text[mark.end() :].strip()
        if all(date_readings(side) or (match_tenor(side) and side[-1].isalpha()) for side in sides):
            return sides
    return None


def read_maturity(text: str, place: Place) -> Key:
    end = read_point(text, place)
    return str(end), None, end


def read_span(text: str, place: Place) -> Key:
    """A maturity, or `start/end` for a forward start. Two tenors both count from spot."""
    sides = split_span(text)
    if sides is None:
        return read_maturity(text, place)
    start, end = (read_point(side, place) for side in sides)
    return f"{start}/{end}", start, _length(start, end, text, place)


def read_fra(text: str, place: Place) -> Key:
    if months := _FRA.fullmatch(tidy(text)):
        start, end = (
            read_tenor(side + "m" * side.strip().isdigit(), place, may_be_zero=True) for side in months.groups()
        )
        return f"{start.months:g}x{end.months:g}", start, _length(start, end, text, place)
    if split_span(text):
        return read_span(text, place)
    raise InputError(f"{quoted(text)} is not an FRA", "Give its start and end in months, as in 6x12.", place)


def read_contract(text: str, place: Place) -> Point | ImmCode:
    if code := match_contract(text):
        return code
    if not date_readings(text) and not match_tenor(text):
        raise InputError(f"{quoted(text)} is not a contract", "Give an IMM code such as H27, or the start date.", place)
    return read_point(text, place)


def _length(start: Point, end: Point, text: str, place: Place) -> Point:
    if isinstance(start, date) or isinstance(end, date):
        return end
    if end.years <= start.years:
        raise InputError(
            f"{quoted(text)} does not end after it starts", "Give the start, then the end, as in 6x12 or 1Y/2Y.", place
        )
    months, days = end.months - start.months, end.days - start.days
    return Tenor(months, days, f"{months:g}M" * bool(months) + f"{days}D" * bool(days))
