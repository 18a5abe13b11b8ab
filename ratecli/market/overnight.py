"""Overnight interest day by day: what the fixings have made of it so far, and what a curve projects.

Both are running sums over the index's fixing days, so a coupon costs two look-ups however many days it has.
"""

from collections.abc import Callable

import numpy as np

from ratecli.legs.rates import Overnight, RateIndex
from ratecli.market.curve import Curve
from ratecli.market.fixings import Fixings
from ratecli.numerics.arrays import SAME_TIME, Array, floats


def first_open_day(index: RateIndex, lookback: int) -> float:
    """The first day whose rate is not known. A rate is published the next morning, so today's never is."""
    return float(index.scheduler.fixing_timeline.advance(np.zeros(1), lookback)[0])


def fixing_days(index: RateIndex, first: float, last: float) -> Array:
    """From the one on or before `first` to the one on or after `last`."""
    timeline = index.scheduler.fixing_timeline
    days = timeline.adjust(np.arange(np.floor(first * 365 + 1e-6), np.ceil(last * 365 - 1e-6)) / 365, "preceding")
    return np.unique(np.append(days, timeline.next_day(days[-1:])))


def interest_so_far(rate: Overnight, end: Array, fixings: Fixings) -> tuple[Array, Array]:
    """From each start towards its `end`: the log growth that is known (if averaged, the interest), and until when."""
    index, timeline = rate.index, rate.index.scheduler.fixing_timeline
    known, until = np.zeros(len(end)), rate.start
    is_daily = rate.averaged or rate.lookback
    if not len(end) or (not is_daily and until.min() >= 0):
        return known, until
    opens = first_open_day(index, rate.lookback)
    rows = np.flatnonzero((until < (opens if is_daily else 0.0)) & (until < end))
    if not len(rows):
        return known, until
    start, stop = until[rows], np.minimum(end[rows], opens)
    days = fixing_days(index, start.min(), stop.max())
    observed = timeline.advance(days[:-1], -rate.lookback)
    rates = fixings.at(observed, timeline)
    # A rate holds until the next is published, so a period that starts on a holiday opens with the one before.
    first, last = days.searchsorted(start + SAME_TIME) - 1, days.searchsorted(stop - SAME_TIME) - 1
    if (gaps := np.isnan(rates)).any():
        in_use = (np.bincount(first, minlength=len(days)) - np.bincount(last + 1, minlength=len(days))).cumsum()
        if (needed := gaps & (in_use[:-1] > 0)).any():
            raise fixings.lacking(observed[needed], timeline)
        rates[gaps] = 0.0

    def earned(rates: Array, start: Array, end: Array) -> Array:
        interest = rates * index.accrual(start, end)
        return floats(interest if rate.averaged else np.log1p(interest))

    sums = np.append(0.0, earned(rates, days[:-1], days[1:]).cumsum())
    later_days = sums[last] - sums[first + 1] + earned(rates[last], days[last], stop)
    known[rows] = earned(rates[first], start, np.minimum(days[first + 1], stop)) + np.where(
        last > first, later_days, 0.0
    )
    until = until.copy()
    until[rows] = stop
    return known, until


class DailySum:
    """The running sum, from the first open day, of each day's log growth (if `averaged`, of its interest).

    With a lookback or an average the days do not telescope to P(start)/P(end), and this takes the place of −ln P.
    """

    def __init__(self, index: RateIndex, lookback: int, averaged: bool, horizon: float) -> None:
        opens = first_open_day(index, lookback)
        self._days = days = fixing_days(index, opens, max(horizon, opens + 1 / 365))
        self._observed = observed = index.scheduler.fixing_timeline.advance(days, -lookback)
        self._weights = index.accrual(days[:-1], days[1:]) / np.maximum(
            index.accrual(observed[:-1], observed[1:]), 1e-9
        )
        self._averaged = averaged

    def exponent(self, curve: Curve, times: Array) -> Array:
        interest = self._weights * np.expm1(np.diff(curve.exponent(self._observed)))
        sums = (interest if self._averaged else np.log1p(interest)).cumsum()
        return floats(np.interp(times, self._days, np.append(0.0, sums)))

    def slopes(self, curve: Curve, moves: Callable[[Array], Array], times: Array) -> Array:
        """To whatever `moves` the curve's exponent: (times, movers)."""
        growth = np.exp(np.diff(curve.exponent(self._observed)))
        by_day = self._weights * growth / (1.0 if self._averaged else 1 + self._weights * (growth - 1))
        daily = np.diff(moves(self._observed), axis=0) * by_day[:, None]
        position = np.interp(times, self._days, np.arange(len(self._days)))
        day = np.minimum(position.astype(np.int64), len(daily) - 1)
        return floats(daily.cumsum(axis=0)[day] - daily[day] * (day + 1 - position)[:, None])
