"""Business days, from the `holidays` package."""

import warnings
from datetime import date
from functools import cache, lru_cache

import numpy as np

from ratecli.dates.conventions import BusinessDayRule
from ratecli.dates.days import day_number, split_months
from ratecli.numerics.arrays import Integers, Mask

# The dates that a market file closes, and those that it opens.
Amendments = tuple[tuple[date, ...], tuple[date, ...]]

# Each centre's code in `holidays`. Any other of its market or country codes may be used as it is.
_CODES = {
    "target": "XECB",
    "new-york": "FED",
    "us-government": "USGS",
    "sofr": "USGS",
    "london": "XLON",
    "tokyo": "XJPX",
    "zurich": "CH-ZH",
    "johannesburg": "ZA",
}
_WITHOUT_HOLIDAYS = ("none", "weekends")
CALENDARS = (*_CODES, *_WITHOUT_HOLIDAYS)


def is_calendar(name: str) -> bool:
    if name in CALENDARS:
        return True
    import holidays

    code, _, region = name.upper().partition("-")
    known = holidays.list_supported_financial() | holidays.list_supported_countries()
    return code in known and (not region or region in known[code])


class BusinessDays:
    """A calendar over some decades as look-up tables, which serve an array of day numbers in one step."""

    def __init__(self, name: str, decades: range, amendments: Amendments) -> None:
        self._first = day_number(date(10 * decades[0], 1, 1))
        days = np.arange(self._first, day_number(date(10 * decades[-1] + 10, 1, 1)))
        # Day 0 was a Thursday.
        is_open = np.ones(len(days), dtype=bool) if name == "none" else (days + 3) % 7 < 5
        for centre in name.split("+"):
            is_open[[day_number(day) - self._first for decade in decades for day in _holidays(centre, decade)]] = False
        for listed, state in zip(amendments, (False, True), strict=True):
            is_open[[day_number(day) - self._first for day in listed if day.year // 10 in decades]] = state
        self._open = days[is_open]
        self._earlier = np.cumsum(is_open) - is_open
        following, preceding = (self._open.take(self._earlier - back, mode="clip") for back in (0, ~is_open))
        months = split_months(days)[0]
        self._rolled = {
            "following": following,
            "preceding": preceding,
            "modified-following": np.where(months[following - self._first] == months, following, preceding),
            "modified-preceding": np.where(months[preceding - self._first] == months, preceding, following),
            "none": days,
        }
        self._ends_month: Mask = months[self._open.take(self._earlier + is_open, mode="clip") - self._first] != months

    def roll(self, days: Integers, rule: BusinessDayRule) -> Integers:
        rolled: Integers = self._rolled[rule][days - self._first]
        return rolled

    def advance(self, days: Integers, count: int) -> Integers:
        """From the first business day on or after each day."""
        advanced: Integers = self._open[self._earlier[days - self._first] + count]
        return advanced

    def is_month_end(self, days: Integers) -> Mask:
        """Whether the month has no later business day."""
        return self._ends_month[days - self._first]

    def count(self, starts: Integers, ends: Integers) -> Integers:
        """The business days from each start up to, and not including, its end."""
        counts: Integers = self._earlier[ends - self._first] - self._earlier[starts - self._first]
        return counts


@lru_cache(maxsize=256)
def business_days(name: str, first_decade: int, last_decade: int, amendments: Amendments = ((), ())) -> BusinessDays:
    """The 2020s are decade 202. A name `a+b` closes when either centre does."""
    return BusinessDays(name, range(first_decade, last_decade + 1), amendments)


@cache
def _holidays(centre: str, decade: int) -> tuple[date, ...]:
    if centre in _WITHOUT_HOLIDAYS:
        return ()
    import holidays
    from dateutil.easter import easter

    code, _, region = _CODES.get(centre, centre.upper()).partition("-")
    source = getattr(holidays, code)(subdiv=region or None)
    years = range(10 * decade, 10 * decade + 10)
    if centre in _CODES:
        # The package stops near 2100, but these centres' rules run on, and so do century bonds.
        source.end_year = max(source.end_year, years[-1])
    with warnings.catch_warnings():
        # That the data may run out is said once, where the calendar is named.
        warnings.simplefilter("ignore", UserWarning)
        for year in years:
            source.get(date(year, 1, 1))
    closed = set(source)
    if centre == "sofr":
        closed |= {date.fromordinal(easter(year).toordinal() - 2) for year in years}
    if centre == "zurich":
        # Banks close on Berchtold's Day, which is not a public holiday of the canton.
        closed |= {date(year, 1, 2) for year in years}
    return tuple(day for day in closed if day.year in years)
