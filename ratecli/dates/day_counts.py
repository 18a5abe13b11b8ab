"""Year fractions between arrays of day numbers."""

import numpy as np

from ratecli.dates.conventions import DayCount
from ratecli.dates.days import join_months, split_months
from ratecli.numerics.arrays import Array, Integers, floats


def year_fraction(day_count: DayCount, start: Integers, end: Integers) -> Array:
    """ACT/ACT ICMA needs a coupon period; without one it takes the year from `start`, as bills do."""
    days = (end - start).astype(np.float64)
    match day_count:
        case DayCount.ACT_360:
            return days / 360
        case DayCount.ACT_365F:
            return days / 365
        case DayCount.ACT_ACT_ISDA:
            return _years(end) - _years(start)
        case DayCount.ACT_ACT_ICMA:
            month, day = split_months(start)
            return floats(days / (join_months(month + 12, day) - start))
        case DayCount.THIRTY_360 | DayCount.THIRTY_E_360:
            (start_month, start_day), (end_month, end_day) = split_months(start), split_months(end)
            # Days count from zero, so 29 is the 30th.
            start_day = np.minimum(start_day, 29)
            shortened = (start_day == 29) | (day_count is DayCount.THIRTY_E_360)
            end_day = np.where(shortened, np.minimum(end_day, 29), end_day)
            return floats((30 * (end_month - start_month) + end_day - start_day) / 360)


def _years(days: Integers) -> Array:
    year = split_months(days)[0] // 12
    first = join_months(12 * year, 0)
    return floats(year + (days - first) / (join_months(12 * year + 12, 0) - first))
