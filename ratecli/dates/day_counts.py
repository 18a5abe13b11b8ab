"""Year fractions between arrays of day numbers."""

from typing import NamedTuple

import numpy as np

from ratecli.dates.conventions import DayCount
from ratecli.dates.days import join_months, split_months
from ratecli.numerics.arrays import Array, Integers, Mask, floats


class Context(NamedTuple):
    """What three day counts ask of the schedule that a period belongs to."""

    rolls_on_month_ends: Mask | bool = True
    ends_at_maturity: Mask | bool = False
    is_annual: bool = False


NO_CONTEXT = Context()


def year_fraction(day_count: DayCount, start: Integers, end: Integers, context: Context = NO_CONTEXT) -> Array:
    """ACT/ACT ICMA needs a coupon period; without one it takes the year from `start`, as bills do.

    BUS/252 needs a calendar, and is the timeline's.
    """
    days = (end - start).astype(np.float64)
    match day_count:
        case DayCount.ACT_360:
            return days / 360
        case DayCount.ACT_365F:
            return days / 365
        case DayCount.NL_365:
            return floats((days - _leap_days(end) + _leap_days(start)) / 365)
        case DayCount.ACT_365L:
            year = split_months(end)[0] // 12
            is_leap = _leap_days(end) > _leap_days(start) if context.is_annual else _length(year) == 366
            return floats(days / (365 + is_leap))
        case DayCount.ACT_ACT_ISDA:
            return _years(end) - _years(start)
        case DayCount.ACT_ACT_ICMA:
            month, day = split_months(start)
            return floats(days / (join_months(month + 12, day) - start))
    return _thirty_360(day_count, start, end, context)


def _thirty_360(day_count: DayCount, start: Integers, end: Integers, context: Context) -> Array:
    """Days count from zero, so 29 is the 30th."""
    (start_month, start_day), (end_month, end_day) = split_months(start), split_months(end)
    if day_count in (DayCount.THIRTY_360_US, DayCount.THIRTY_E_360_ISDA):
        from_february, to_february = _ends_february(start, start_month), _ends_february(end, end_month)
        if day_count is DayCount.THIRTY_360_US:
            from_february &= context.rolls_on_month_ends
            to_february &= from_february
        else:
            to_february &= ~np.asarray(context.ends_at_maturity)
        start_day, end_day = np.where(from_february, 29, start_day), np.where(to_february, 29, end_day)
    start_day = np.minimum(start_day, 29)
    shortened = np.minimum(end_day, 29)
    if day_count in (DayCount.THIRTY_360, DayCount.THIRTY_360_US):
        shortened = np.where(start_day == 29, shortened, end_day)
    return floats((30 * (end_month - start_month) + shortened - start_day) / 360)


def _ends_february(days: Integers, months: Integers) -> Mask:
    return np.asarray((months % 12 == 1) & (days == join_months(months, 30)))


def _leap_days(days: Integers) -> Integers:
    """How many 29ths of February have come by each day, from some origin."""
    # Counted in years that start on 1 March, so that a leap day is a year's last.
    year = (split_months(days + 1)[0] - 2) // 12
    return np.asarray(join_months(12 * year + 2, 0) - 365 * year)


def _length(year: Integers) -> Integers:
    return join_months(12 * year + 12, 0) - join_months(12 * year, 0)


def _years(days: Integers) -> Array:
    year = split_months(days)[0] // 12
    return floats(year + (days - join_months(12 * year, 0)) / _length(year))
