"""Dates as day numbers, counted from 1 January 1970, and months by table look-up."""

from datetime import date

import numpy as np

from ratecli.numerics.arrays import Integers

_EPOCH = date(1970, 1, 1).toordinal()
# Wide enough for any date that the limits allow, plus any tenor. A month's number counts from a January.
_MONTH_STARTS: Integers = np.arange("1200-01", "3300-01", dtype="datetime64[M]").astype("datetime64[D]").view(np.int64)
_LAST_DAYS = np.diff(_MONTH_STARTS) - 1
_FEW = 500


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH


def split_months(days: Integers) -> tuple[Integers, Integers]:
    """Each day's month number, and the days since the first of that month."""
    if len(days) < _FEW:
        months = _MONTH_STARTS.searchsorted(days, "right") - 1
    else:
        # No month starts as much as three days from where months of the mean length would put it.
        months = ((days - (_MONTH_STARTS[0] - 3)) * (12 / 365.2425)).astype(np.int64)
        months -= days < _MONTH_STARTS[months]
    return months, days - _MONTH_STARTS[months]


def join_months(months: Integers, days: Integers | int) -> Integers:
    """The inverse of `split_months`; a day that the month lacks becomes its last."""
    joined: Integers = _MONTH_STARTS[months] + np.minimum(days, _LAST_DAYS[months])
    return joined


def third_wednesdays(months: Integers) -> Integers:
    """The IMM date of each month. Day 0 was a Thursday."""
    first = _MONTH_STARTS[months]
    return first + 14 + (6 - first) % 7
