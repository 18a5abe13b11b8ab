"""Each kind of coupon rate as a function of a few log growths, with its slopes to them.

A log growth is the part that the fixings give, plus X(last) − X(first). X is −ln P of the index's curve, or the daily
sum that stands in for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ratecli.legs.leg import Leg, Settlement
from ratecli.legs.rates import AbsoluteChange, Amount, Compounded, Fixed, InRange, Overnight, RateIndex, Term
from ratecli.market.fixings import Fixings
from ratecli.market.futures import last_trading_times
from ratecli.market.index import Index
from ratecli.market.overnight import interest_so_far
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats, sum_by, sums_before

_NO_FIXINGS = Fixings()


class Series(NamedTuple):
    """Which X: a curve's own, unless it has a lookback or is averaged."""

    curve: str
    lookback: int = 0
    averaged: bool = False


class Growth(NamedTuple):
    """`first` and `last` meet once it is all known. `period` says which coupon each is of, unless they pair off."""

    series: Series
    known: Array | float
    first: Array
    last: Array
    period: Integers | None = None


class Rates(NamedTuple):
    """By coupon: the index's `forward`; the `rate` before any floor or cap; and that rate's slopes to the growths."""

    forward: Array
    rate: Array
    slopes: Sequence[Array] = ()


class CouponRates(ABC):
    growths: tuple[Growth, ...] = ()
    # The log of a future's expected growth over its forward growth, which is part of what is known.
    convexity: Array | float = 0.0

    def __init__(self, leg: Leg) -> None:
        self._leg = leg

    @abstractmethod
    def at(self, logs: Sequence[Array]) -> Rates: ...

    def _geared(self, forward: Array, *slopes: Array) -> Rates:
        gearing, spread = self._leg.gearing, self._leg.spread
        if isinstance(gearing, float) and gearing == 1:
            return Rates(forward, forward if isinstance(spread, float) and not spread else forward + spread, slopes)
        return Rates(forward, gearing * forward + spread, [gearing * slope for slope in slopes])


def coupon_rates(leg: Leg, index: Index | None) -> CouponRates:
    """`index` is the market's for the leg's rate. Without it there are no fixings."""
    rate = leg.rate
    if isinstance(rate, Amount | Fixed):
        return _Known(leg)
    rates: CouponRates = _KINDS[type(rate)](leg, rate, index.fixings if index else _NO_FIXINGS)
    if leg.settlement is Settlement.MARGINED and index and index.convexity:
        (growth,), fixing = rates.growths, last_trading_times(index.scheduler, rates.growths[0].first)
        rates.convexity = index.convexity.log_factor(fixing, growth.first, growth.last, isinstance(rate, Overnight))
        rates.growths = (growth._replace(known=growth.known + rates.convexity),)
    return rates


def _per_year(accrual: Array) -> Array:
    """A period that accrues no time pays nothing, whatever its rate."""
    return 1 / np.where(accrual > 0, accrual, 1.0)


def _term_growth(term: Term, leg: Leg, fixings: Fixings, period: Integers | None = None) -> Growth:
    """Today's fixing, if given, counts only for a leg that began before spot, so that new trades meet their quotes."""
    series = Series(term.index.name)
    if term.agreed is None and term.fixing.min(initial=1.0) > SAME_TIME:
        return Growth(series, 0.0, term.start, term.end, period)
    timeline, periods = term.index.scheduler.fixing_timeline, leg.periods
    rates = np.full(len(term.fixing), np.nan) if term.agreed is None else term.agreed.copy()
    rows = np.flatnonzero((term.fixing < SAME_TIME) & np.isnan(rates))
    found, is_past = fixings.at(term.fixing[rows], timeline), term.fixing[rows] < -SAME_TIME
    if (missing := is_past & np.isnan(found)).any():
        raise fixings.lacking(term.fixing[rows[missing]], timeline)
    if not np.isnan(found[~is_past]).all():
        owner = periods.owner[rows if period is None else period[rows]]
        found[~is_past & ~np.isin(owner, periods.owner[periods.start < term.index.scheduler.spot])] = np.nan
    rates[rows] = found
    is_open, last = np.isnan(rates), np.maximum(term.end, 0.0)
    known = np.where(is_open, 0.0, np.log1p(rates * term.accrual))
    return Growth(series, known, np.where(is_open, np.maximum(term.start, 0.0), last), last, period)


class _Known(CouponRates):
    def __init__(self, leg: Leg) -> None:
        rates = leg.rate.simple(leg.periods.accrual) if isinstance(leg.rate, Fixed) else leg.periods.accrual
        self._rates = Rates(rates, rates)

    def at(self, logs: Sequence[Array]) -> Rates:
        return self._rates


class _Term(CouponRates):
    def __init__(self, leg: Leg, rate: Term, fixings: Fixings) -> None:
        super().__init__(leg)
        self.growths, self._per_year = (_term_growth(rate, leg, fixings),), _per_year(rate.accrual)

    def at(self, logs: Sequence[Array]) -> Rates:
        forward = np.expm1(logs[0]) * self._per_year
        return self._geared(forward, forward + self._per_year)


class _Overnight(CouponRates):
    """The first growth runs up to any lockout; the second is that of the one day whose rate the lockout repeats."""

    def __init__(self, leg: Leg, rate: Overnight, fixings: Fixings) -> None:
        super().__init__(leg)
        self._averaged, self._per_year = rate.averaged, _per_year(rate.accrual)
        end = rate.end if rate.cutoff is None else rate.cutoff
        known, until = interest_so_far(rate, end, fixings)
        series = Series(rate.index.name, rate.lookback, rate.averaged)
        self.growths = (Growth(series, known, np.maximum(until, 0.0), np.maximum(end, 0.0)),)
        if rate.cutoff is not None:
            self._lock(rate, rate.cutoff, rate.index, fixings)

    def _lock(self, rate: Overnight, cutoff: Array, dates: RateIndex, fixings: Fixings) -> None:
        timeline = dates.scheduler.fixing_timeline
        start, end = (timeline.advance(cutoff, -rate.lookback - back) for back in (1, 0))
        day = Overnight(dates, start, end, dates.accrual(start, end))
        known, until = interest_so_far(day, end, fixings)
        self.growths += (Growth(Series(dates.name), known, np.maximum(until, 0.0), np.maximum(end, 0.0)),)
        edges = [np.minimum(timeline.advance(cutoff, days), rate.end) for days in range(rate.lockout + 1)]
        self._weights = floats(list(map(dates.accrual, edges, edges[1:]))) * _per_year(day.accrual)

    def at(self, logs: Sequence[Array]) -> Rates:
        total, slopes = logs[0], [self._per_year]
        if len(logs) > 1:
            interest, by_day = self._weights * np.expm1(logs[1]), self._weights * np.exp(logs[1])
            total = total + (interest if self._averaged else np.log1p(interest)).sum(axis=0)
            slopes.append((by_day if self._averaged else by_day / (1 + interest)).sum(axis=0) * self._per_year)
        if self._averaged:
            return self._geared(total * self._per_year, *slopes)
        interest = np.expm1(total)
        return self._geared(interest * self._per_year, *(slope * (1 + interest) for slope in slopes))


class _Compounded(CouponRates):
    """Each reset's interest grows with that of the later ones in its period."""

    def __init__(self, leg: Leg, rate: Compounded, fixings: Fixings) -> None:
        super().__init__(leg)
        self._rate, self._per_year = rate, _per_year(leg.periods.accrual)
        self.growths = (_term_growth(rate.fixings, leg, fixings, rate.period),)
        gearing, spread = (np.broadcast_to(each, rate.count)[rate.period] for each in (leg.gearing, leg.spread))
        self._shares = rate.resets.accrual * _per_year(rate.fixings.accrual)
        self._geared_shares, self._margins = gearing * self._shares, spread * rate.resets.accrual

    def at(self, logs: Sequence[Array]) -> Rates:
        period, count, method = self._rate.period, self._rate.count, self._rate.method
        on_index = np.expm1(logs[0])
        interest = self._geared_shares * on_index
        earned = interest + self._margins * (method != "spread-exclusive")
        log_growth = np.log1p(earned if method == "straight" else interest)
        later = np.exp(sum_by(period, log_growth, count)[period] - sums_before(period, log_growth) - log_growth)
        total = sum_by(period, earned * later + self._margins * (method == "spread-exclusive"), count)
        by_interest = later + sums_before(period, earned * later) * np.exp(-log_growth)
        forward = np.expm1(sum_by(period, np.log1p(self._shares * on_index), count)) * self._per_year
        slope = by_interest * self._geared_shares * (1 + on_index) * self._per_year[period]
        return Rates(forward, total * self._per_year, [slope])


class _InRange(CouponRates):
    """At the forwards, which is no price."""

    def __init__(self, leg: Leg, rate: InRange, fixings: Fixings) -> None:
        super().__init__(leg)
        self._rate, self.growths = rate, (_term_growth(rate.fixings, leg, fixings, rate.period),)

    def at(self, logs: Sequence[Array]) -> Rates:
        rate = self._rate
        forwards = np.expm1(logs[0]) * _per_year(rate.fixings.accrual)
        inside = floats((forwards >= rate.lower) & (forwards <= rate.upper))
        shares = sum_by(rate.period, inside, rate.count) / np.bincount(rate.period, minlength=rate.count)
        return self._geared(shares)._replace(slopes=[0 * forwards])


class _AbsoluteChange(CouponRates):
    """At the forwards, which is no price."""

    def __init__(self, leg: Leg, rate: AbsoluteChange, fixings: Fixings) -> None:
        super().__init__(leg)
        self._terms = rate.now, rate.before
        self.growths = tuple(_term_growth(term, leg, fixings) for term in self._terms)

    def at(self, logs: Sequence[Array]) -> Rates:
        now, before = (_per_year(term.accrual) for term in self._terms)
        change = np.expm1(logs[0]) * now - np.expm1(logs[1]) * before
        sign = np.sign(change)
        return self._geared(np.abs(change), sign * now * np.exp(logs[0]), -sign * before * np.exp(logs[1]))


_KINDS: dict[type, type] = {
    Term: _Term,
    Overnight: _Overnight,
    Compounded: _Compounded,
    InRange: _InRange,
    AbsoluteChange: _AbsoluteChange,
}
