"""Date arithmetic on curve times.

Every moment is a time in years from today. With a valuation date that is ACT/365F, so a time names a
date exactly; in a textbook market there are no dates, and the same calls are plain arithmetic.
"""

from datetime import date, timedelta

import numpy as np

from ratecli.dates.calendars import BusinessDays, Roll, business_days
from ratecli.dates.conventions import DayCount
from ratecli.dates.day_counts import year_fraction
from ratecli.dates.days import day_number, join_months, split_months
from ratecli.errors import InputError, Place
from ratecli.numerics.arrays import Array, Integers, Mask, floats
from ratecli.records import record

_DAYS_IN_MONTH = 365.25 / 12


@record
class Timeline:
    """A textbook market's time: a month is 1/12, a day is 1/365, and every day is a business day."""

    def time_of(self, day: date, place: Place) -> float:
        raise InputError(
            f"{day} is a date, but the market has none", "Use a tenor such as 5Y, or give the market a `date`.", place
        )

    def date_of(self, time: float) -> date | None:
        return None

    def describe(self, time: float) -> str:
        return str(self.date_of(time) or f"{time:.6g}Y")

    def add(self, times: Array, months: Array, days: Array, month_end: Mask | bool = False) -> Array:
        """Unadjusted. Where `month_end` holds, the result is the last day of its month."""
        return floats(times + months / 12 + days / 365)

    def adjust(self, times: Array, roll: Roll = "modified-following") -> Array:
        return times

    def advance(self, times: Array, days: int) -> Array:
        """By business days, from the first business day on or after each time."""
        return times

    def next_day(self, times: Array) -> Array:
        return times + 1 / 365

    def is_month_end(self, times: Array) -> Mask:
        """Whether the month has no later business day."""
        return np.zeros(times.shape, dtype=bool)

    def year_fraction(self, day_count: DayCount, start: Array, end: Array) -> Array:
        return end - start

    def on(self, calendar: str) -> "Timeline":
        return self


@record
class DatedTimeline(Timeline):
    today: date
    calendar: str

    def time_of(self, day: date, place: Place) -> float:
        return (day - self.today).days / 365

    def date_of(self, time: float) -> date:
        return self.today + timedelta(round(time * 365))

    def add(self, times: Array, months: Array, days: Array, month_end: Mask | bool = False) -> Array:
        whole = np.floor(months + 1e-3)
        extra_days = np.rint(days + (months - whole) * _DAYS_IN_MONTH).astype(np.int64)
        month, day = split_months(self._days(times))
        return self._times(join_months(month + whole.astype(np.int64), np.where(month_end, 30, day)) + extra_days)

    def adjust(self, times: Array, roll: Roll = "modified-following") -> Array:
        return self._times(self._calendar(times).roll(self._days(times), roll))

    def advance(self, times: Array, days: int) -> Array:
        return self._times(self._calendar(times).advance(self._days(times), days))

    def next_day(self, times: Array) -> Array:
        return self.adjust(times + 1 / 365, "following")

    def is_month_end(self, times: Array) -> Mask:
        days = self._days(times)
        return self._calendar(times).roll(days + 1, "following") > join_months(split_months(days)[0], 30)

    def year_fraction(self, day_count: DayCount, start: Array, end: Array) -> Array:
        return year_fraction(day_count, self._days(start), self._days(end))

    def on(self, calendar: str) -> "DatedTimeline":
        return DatedTimeline(self.today, calendar)

    def _calendar(self, times: Array) -> BusinessDays:
        # Holidays are loaded by the decade, with a margin of a year for lags.
        first, last = int(np.minimum.reduce(times, initial=0)) - 2, int(np.maximum.reduce(times, initial=0)) + 3
        return business_days(self.calendar, (self.today.year + first) // 10, (self.today.year + last) // 10)

    def _days(self, times: Array) -> Integers:
        return np.rint(times * 365).astype(np.int64) + day_number(self.today)

    def _times(self, days: Integers) -> Array:
        return (days - day_number(self.today)) / 365


def timeline_for(today: date | None, calendar: str) -> Timeline:
    return DatedTimeline(today, calendar) if today else Timeline()
