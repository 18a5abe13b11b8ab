"""Date arithmetic on curve times.

Every moment is a time in years from today. With a valuation date that is ACT/365F, so a time names a
date exactly; in a textbook market there are no dates, and the same calls are plain arithmetic.
"""

from datetime import date, timedelta
from functools import cached_property

import numpy as np

from ratecli.dates.calendars import Amendments, BusinessDays, business_days
from ratecli.dates.conventions import BusinessDayRule, Conventions, DayCount
from ratecli.dates.day_counts import NO_CONTEXT, Context, year_fraction
from ratecli.dates.days import day_number, join_months, split_months, third_wednesdays
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, Place
from ratecli.numerics.arrays import Array, Integers, Mask, floats
from ratecli.records import record

_DAYS_IN_MONTH = 365.25 / 12
# A roll is the day of the month on which regular dates fall, counted from zero; or one of these.
ANCHORS_DAY, MONTH_END, IMM = -1, 30, 31


@record
class Timeline:
    """A textbook market's time: a month is 1/12, a day is 1/365, and every day is a business day."""

    def time_of(self, day: date, place: Place) -> float:
        raise InputError(
            f"{day} is a date, but the market has none", "Use a tenor such as 5Y, or give the market a `date`.", place
        )

    def date_of(self, time: float) -> date | None:
        return None

    def dates_of(self, times: Array) -> list[date | None]:
        return [None] * len(times)

    def describe(self, time: float) -> str:
        return str(self.date_of(time) or f"{time:.6g}Y")

    def add(self, times: Array, months: Array, days: Array, month_end: Mask | bool = False) -> Array:
        """Unadjusted. Where `month_end` holds, the result is the last day of its month."""
        return floats(times + months / 12 + days / 365)

    def regular_dates(
        self, anchors: Array, rolls: Integers, frequency: Tenor, rows: Integers, steps: Integers
    ) -> Array:
        """Unadjusted, a whole number of `steps` from the anchor of each of the `rows`, and on that row's roll."""
        return floats(anchors[rows] + steps * frequency.months / 12 + steps * frequency.days / 365)

    def day_of_month(self, times: Array) -> Integers:
        """As a roll."""
        return np.full(len(times), ANCHORS_DAY)

    def adjust(self, times: Array, rule: BusinessDayRule = "modified-following") -> Array:
        return times

    def advance(self, times: Array, days: int) -> Array:
        """By business days, from the first business day on or after each time."""
        return times

    def next_day(self, times: Array) -> Array:
        return times + 1 / 365

    def is_month_end(self, times: Array) -> Mask:
        """Whether the month has no later business day."""
        return np.zeros(times.shape, dtype=bool)

    def year_fraction(self, day_count: DayCount, start: Array, end: Array, context: Context = NO_CONTEXT) -> Array:
        return end - start

    def on(self, calendar: str, amendments: Amendments = ((), ())) -> "Timeline":
        return self


@record
class DatedTimeline(Timeline):
    today: date
    calendar: str
    amendments: Amendments = ((), ())

    def time_of(self, day: date, place: Place) -> float:
        return (day - self.today).days / 365

    def date_of(self, time: float) -> date:
        return self.today + timedelta(round(time * 365))

    def dates_of(self, times: Array) -> list[date | None]:
        dates: list[date | None] = self._days(times).astype("datetime64[D]").tolist()
        return dates

    def add(self, times: Array, months: Array, days: Array, month_end: Mask | bool = False) -> Array:
        whole = np.floor(months + 1e-3)
        extra_days = np.rint(days + (months - whole) * _DAYS_IN_MONTH).astype(np.int64)
        month, day = split_months(self._days(times))
        return self._times(join_months(month + whole.astype(np.int64), np.where(month_end, 30, day)) + extra_days)

    def regular_dates(
        self, anchors: Array, rolls: Integers, frequency: Tenor, rows: Integers, steps: Integers
    ) -> Array:
        if frequency.days:
            return self._times(self._days(anchors)[rows] + steps * frequency.days)
        month, day = split_months(self._days(anchors))
        months = month[rows] + steps * round(frequency.months)
        days = join_months(months, np.where(rolls == ANCHORS_DAY, day, rolls)[rows])
        if np.count_nonzero(rolls == IMM):
            days = np.where(rolls[rows] == IMM, third_wednesdays(months), days)
        return self._times(days)

    def day_of_month(self, times: Array) -> Integers:
        return split_months(self._days(times))[1]

    def adjust(self, times: Array, rule: BusinessDayRule = "modified-following") -> Array:
        return self._times(self._calendar(times).roll(self._days(times), rule))

    def advance(self, times: Array, days: int) -> Array:
        return self._times(self._calendar(times).advance(self._days(times), days))

    def next_day(self, times: Array) -> Array:
        return self.adjust(times + 1 / 365, "following")

    def is_month_end(self, times: Array) -> Mask:
        return self._calendar(times).is_month_end(self._days(times))

    def year_fraction(self, day_count: DayCount, start: Array, end: Array, context: Context = NO_CONTEXT) -> Array:
        if day_count is DayCount.BUS_252:
            return self._calendar(np.append(start, end)).count(self._days(start), self._days(end)) / 252
        return year_fraction(day_count, self._days(start), self._days(end), context)

    def on(self, calendar: str, amendments: Amendments = ((), ())) -> "DatedTimeline":
        return DatedTimeline(self.today, calendar, amendments)

    @cached_property
    def _today(self) -> int:
        return day_number(self.today)

    def _calendar(self, times: Array) -> BusinessDays:
        # Holidays are loaded by the decade, with a margin of a year for lags.
        first, last = (times[times.argmin()], times[times.argmax()]) if len(times) else (0, 0)
        first, last = min(int(first), 0) - 2, max(int(last), 0) + 3
        return business_days(
            self.calendar, (self.today.year + first) // 10, (self.today.year + last) // 10, self.amendments
        )

    def _days(self, times: Array) -> Integers:
        return np.rint(times * 365).astype(np.int64) + self._today

    def _times(self, days: Integers) -> Array:
        return (days - self._today) / 365


def timeline_for(today: date | None, conventions: Conventions) -> Timeline:
    amendments = conventions.holidays, conventions.business_days
    return DatedTimeline(today, conventions.calendar, amendments) if today else Timeline()
