"""Tenors, dates and frequencies as people type them."""

import re
from collections.abc import Mapping
from datetime import date
from functools import lru_cache

from ratecli import limits
from ratecli.dates.tenor import FREQUENCIES, Point, Tenor
from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.document import fold
from ratecli.inputs.numbers import tidy

_UNIT_SPELLINGS = {
    "Y": ("y", "yr", "yrs", "year", "years"),
    "M": ("m", "mo", "mos", "mth", "mths", "mon", "month", "months"),
    "W": ("w", "wk", "wks", "week", "weeks"),
    "D": ("d", "day", "days"),
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings}
_ONE_DAY = {"on": "ON", "overnight": "ON", "tn": "TN", "tomnext": "TN", "sn": "SN", "spotnext": "SN"}
_AMOUNT = r"[0-9]+(?:[.,][0-9]*)?|\.[0-9]+"
_TENOR_PART = re.compile(rf"({_AMOUNT})[\s-]*([a-z]+)\.?\s*")
MONTH_NAMES = (
    "january february march april may june july august september october november december".split()  # noqa: SIM905
)
_TIME_OF_DAY = re.compile(r"[t ]\s*[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?\s*([ap]m)?\s*(z|utc|[+-][0-9:]{2,5})?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_FREQUENCY_WORDS = {
    "annually": "annual",
    "yearly": "annual",
    "semiannually": "semiannual",
    "semi": "semiannual",
    "halfyearly": "semiannual",
}


def match_tenor(text: str) -> Tenor | None:
    cleaned = tidy(text)
    if len(cleaned) > 40:
        return None
    if label := _ONE_DAY.get(fold(cleaned.replace("/", ""))):
        return Tenor(0, 1, label)
    if re.fullmatch(_AMOUNT, cleaned):
        cleaned += "y"
    parts = _TENOR_PART.findall(cleaned)
    if not parts or _TENOR_PART.sub("", cleaned) or any(unit not in _UNIT_OF for _, unit in parts):
        return None
    amounts = {_UNIT_OF[unit]: float(amount.replace(",", ".")) for amount, unit in parts}
    months = 12 * amounts.get("Y", 0) + amounts.get("M", 0)
    days = 7 * amounts.get("W", 0) + amounts.get("D", 0)
    if len(amounts) < len(parts) or days % 1:
        return None
    return Tenor(months, int(days), "".join(f"{amount:.10g}{unit}" for unit, amount in amounts.items()))


def read_tenor(text: str, place: Place, *, may_be_zero: bool = False) -> Tenor:
    tenor = match_tenor(text)
    if tenor is None:
        raise InputError(f"{quoted(text)} is not a tenor", "Write it like ON, 1W, 18M, 1Y6M or 10Y.", place)
    if tenor.years > limits.YEARS:
        is_serial = re.fullmatch("[0-9]{5}", text.strip())
        remedy = (
            "If it is a spreadsheet's number for a date, write it like 2031-06-16." if is_serial else "Check the tenor."
        )
        raise InputError(f"{tenor} is beyond the limit of {limits.YEARS} years", remedy, place)
    if tenor.years < 1 / 366 and not (may_be_zero and tenor.years == 0):
        raise InputError(f"{quoted(text)} is too short", "Give a tenor of a day or more.", place)
    return tenor


@lru_cache(maxsize=1 << 16)
def date_readings(text: str) -> Mapping[str, date]:
    """What the text could mean, under 'day-first' and 'month-first'. Most spellings mean the same under both."""
    if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text) and (iso := _date(*text.split("-"))):
        return {"day-first": iso, "month-first": iso}
    cleaned = _WEEKDAY.sub("", _TIME_OF_DAY.sub("", tidy(text[:60]))).strip()
    if re.fullmatch(r"[0-9]{8}", cleaned):
        cleaned = f"{cleaned[:4]}-{cleaned[4:6]}-{cleaned[6:]}"
    if not re.fullmatch(r"[0-9a-z][0-9a-z\s,./-]*", cleaned):
        return {}
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", cleaned))
    words = [part for part in parts if part.isalpha()]
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(words) > 1:
        return {}
    if words:
        months = [n for n, name in enumerate(MONTH_NAMES, 1) if len(words[0]) >= 3 and name.startswith(words[0])]
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        day_first = month_first = _date(year, str(months[0]), day) if months else None
    elif len(numbers[0]) == 4:
        day_first = month_first = _date(*numbers)
    else:
        day_first, month_first = _date(*reversed(numbers)), _date(numbers[2], numbers[0], numbers[1])
    return {order: day for order, day in (("day-first", day_first), ("month-first", month_first)) if day}


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 80 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def read_date(text: str, place: Place) -> date:
    readings = sorted(set(date_readings(text).values()))
    if not readings:
        raise InputError(f"{quoted(text)} is not a date", "Write it like 2025-01-31.", place)
    if len(readings) > 1:
        raise InputError(
            f"day and month cannot be told apart in {quoted(text)}", f"Write {readings[0]} or {readings[1]}.", place
        )
    if not limits.FIRST_YEAR <= readings[0].year <= limits.LAST_YEAR:
        raise InputError(
            f"{readings[0]} is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}", "Check the year.", place
        )
    return readings[0]


def read_point(text: str, place: Place) -> Point:
    if date_readings(text):
        return read_date(text, place)
    if match_tenor(text) is None:
        raise InputError(f"{quoted(text)} is neither a tenor nor a date", "Write it like 18M, 5Y or 2030-01-31.", place)
    return read_tenor(text, place, may_be_zero=True)


def read_frequency(text: str, place: Place) -> Tenor:
    if frequency := FREQUENCIES.get(_FREQUENCY_WORDS.get(fold(text), fold(text))):
        return frequency
    tenor = match_tenor(text)
    remedy = f"Use {', '.join(FREQUENCIES)}, or a tenor of whole months or weeks such as 6M."
    if re.fullmatch(r"[0-9]+", text.strip()) and tenor and tenor.years > 1:
        raise InputError(f"{quoted(text)} could count years or payments a year", remedy, place)
    if tenor is None or tenor.months % 1 or (tenor.months and tenor.days) or not 7 / 365 <= tenor.years <= limits.YEARS:
        raise InputError(f"{quoted(text)} is not a frequency", remedy, place)
    return tenor
