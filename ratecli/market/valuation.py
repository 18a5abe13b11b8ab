"""The value of legs on curves: each coupon's forward, amount and present value, and its slopes by curve and time.

Prices, cash flows, accrued interest, linear risk and the bootstrap's equations all come from here.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np

from ratecli.dates.schedule import Periods
from ratecli.errors import InputError
from ratecli.legs.leg import Leg, Settlement
from ratecli.legs.rates import index_of
from ratecli.legs.trade import Trade
from ratecli.market.coupon_rates import CouponRates, Rates, Series, coupon_rates
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.overnight import DailySum
from ratecli.numerics.arrays import Array, Integers, distinct, floats, sum_by
from ratecli.records import record

Curves: TypeAlias = Mapping[str, Curve]
# By curve: how its exponent at given times moves with each of some movers, as (times, movers).
Moves: TypeAlias = Mapping[str, Callable[[Array], Array]]
# Up to this size, a whole matrix of trades and times is quicker than loading a sparse one.
_MOST_DENSE = 6_000_000


@record(eq=False)
class _Coupons:
    """A leg with its fixings applied, and where its payments and growths lie among the projection's times."""

    leg: Leg
    rates: CouponRates
    sizes: Array
    paid: Integers
    spans: Sequence[tuple[Integers, Integers]]


class Projection:
    """Legs with their fixings applied, ready to be valued on any curves. Their rows are `count` trades."""

    def __init__(self, legs: Sequence[Leg], discount: str, indexes: Mapping[str, Index], count: int = 1) -> None:
        self.discount, self.count = discount, count
        rates = [_with_fixings(leg, indexes) for leg in legs]
        moments = [np.maximum(leg.periods.payment, 0.0) for leg in legs]
        moments += [times for each in rates for growth in each.growths for times in (growth.first, growth.last)]
        # Coupons share most of their dates, so each curve is read once at each.
        self.times, where = distinct(np.concatenate([np.zeros(0), *moments]))
        edges = accumulate(map(len, moments), initial=0)
        places = (where[start:end] for start, end in pairwise(edges))
        paid = [next(places) for _ in legs]
        self.coupons = [
            _Coupons(
                leg, each, leg.notional * leg.periods.accrual, at, [(next(places), next(places)) for _ in each.growths]
            )
            for leg, each, at in zip(legs, rates, paid, strict=True)
        ]
        wanted = dict.fromkeys([Series(discount), *(growth.series for each in rates for growth in each.growths)])
        self.series = {
            series: DailySum(
                indexes[series.curve].rate_index, series.lookback, series.averaged, self.times.max(initial=0)
            )
            if series.lookback or series.averaged
            else None
            for series in wanted
        }
        self._latest: dict[Series, tuple[Curve, Array]] = {}

    @classmethod
    def of(cls, trade: Trade, indexes: Mapping[str, Index]) -> "Projection":
        """All that is still to be paid, the fees last."""
        legs = [leg.only(leg.is_unpaid) for leg in trade.all_legs]
        return cls([leg for leg in legs if len(leg.periods)], trade.discount, indexes, trade.count)

    @property
    def curve_names(self) -> set[str]:
        return {series.curve for series in self.series}

    def on(self, curves: Curves) -> "TradeValue":
        exponents = {series: self._exponent(series, curves[series.curve]) for series in self.series}
        discounts = np.exp(-exponents[Series(self.discount)])
        return TradeValue(self, curves, [_value(each, exponents, discounts) for each in self.coupons])

    def _exponent(self, series: Series, curve: Curve) -> Array:
        """A bootstrap or a bump moves one curve at a time."""
        latest = self._latest.get(series)
        if latest is None or latest[0] is not curve:
            daily = self.series[series]
            latest = curve, daily.exponent(curve, self.times) if daily else curve.exponent(self.times)
            self._latest[series] = latest
        return latest[1]


def _with_fixings(leg: Leg, indexes: Mapping[str, Index]) -> CouponRates:
    index = index_of(leg.rate)
    try:
        return coupon_rates(leg, indexes.get(index.name) if index else None)
    except InputError as error:
        if not (index and str(leg.place)):
            raise
        where = f" ({error.place})" * bool(str(error.place))
        raise InputError(f"on '{index.name}'{where}, {error.problem}", error.remedy, leg.place) from None


@record(eq=False)
class LegValue:
    """By coupon. `rate` is after any floor or cap, so an option counts at its payoff on the forwards.

    `logs` are the log growths behind the rates, and `by_rate` is the amount's slope to the rate before its bounds.
    """

    coupons: _Coupons
    logs: Sequence[Array]
    rates: Rates
    rate: Array
    amount: Array
    by_rate: Array
    discount: Array

    @property
    def leg(self) -> Leg:
        return self.coupons.leg

    @property
    def periods(self) -> Periods:
        return self.coupons.leg.periods

    @property
    def present_value(self) -> Array:
        return self.amount * self.discount

    @property
    def annuities(self) -> Array:
        """The value of a rate of one over each period."""
        return self.coupons.sizes * self.discount

    def by_trade(self, values: Array, count: int = 0) -> Array:
        return sum_by(self.coupons.leg.periods.owner, values, count)


def _value(coupons: _Coupons, exponents: Mapping[Series, Array], discounts: Array) -> LegValue:
    leg, by_rate, discount = coupons.leg, coupons.sizes, discounts[coupons.paid]
    logs = [
        exponents[growth.series][last] - exponents[growth.series][first] + growth.known
        for growth, (first, last) in zip(coupons.rates.growths, coupons.spans, strict=True)
    ]
    rates = coupons.rates.at(logs)
    rate = rates.rate
    if leg.floor is not None or leg.cap is not None:
        rate = np.clip(rate, leg.floor, leg.cap)
        by_rate = by_rate * (rate == rates.rate)
    amount = coupons.sizes * rate
    if leg.settlement is Settlement.DISCOUNTED:
        growth = 1 + rates.forward * leg.periods.accrual
        amount = amount / growth
        by_rate = (by_rate - amount * leg.periods.accrual / leg.gearing) / growth
    elif leg.settlement is Settlement.MARGINED:
        discount = np.ones(len(discount))
    return LegValue(coupons, logs, rates, rate, amount, by_rate, discount)


@record(eq=False)
class TradeValue:
    """A projection's legs on some curves."""

    projection: Projection
    curves: Curves
    legs: Sequence[LegValue]

    @cached_property
    def npv(self) -> Array:
        """Of each trade."""
        count = self.projection.count
        return sum((leg.by_trade(leg.present_value, count) for leg in self.legs), np.zeros(count))

    @property
    def discount_curve(self) -> Curve:
        return self.curves[self.projection.discount]

    def slopes(self, moves: Moves, weights: Sequence[Array | None] = ()) -> Array:
        """Of each trade's value: (trades, movers). A curve without `moves` stands still.

        `weights` may scale each leg, trade by trade.
        """
        projection, times = self.projection, self.projection.times
        moving = [series for series in projection.series if series.curve in moves]
        offsets = {series: number * len(times) for number, series in enumerate(moving)}
        terms = []
        for number, value in enumerate(self.legs):
            coupons, owner, discount = value.coupons, value.periods.owner, value.discount
            if weights and (weight := weights[number]) is not None:
                discount = discount * weight[owner]
            if projection.discount in moves and coupons.leg.settlement is not Settlement.MARGINED:
                terms.append((owner, coupons.paid, 0, -value.amount * discount))
            for growth, (first, last), slope in zip(
                coupons.rates.growths, coupons.spans, value.rates.slopes, strict=True
            ):
                if (offset := offsets.get(growth.series)) is not None:
                    period = slice(None) if growth.period is None else growth.period
                    rows, by_log = owner[period], (value.by_rate * discount)[period] * slope
                    terms += [(rows, last, offset, by_log), (rows, first, offset, -by_log)]
        by_time = [
            daily.slopes(self.curves[series.curve], moves[series.curve], times)
            if (daily := projection.series[series])
            else moves[series.curve](times)
            for series in moving
        ]
        return _summed(terms, by_time[0] if len(by_time) == 1 else np.vstack(by_time), projection.count)


def _summed(terms: Sequence[tuple[Integers, Integers, int, Array]], by_time: Array, count: int) -> Array:
    """Each term adds its slopes to some trades, at some rows of `by_time` that count from an offset."""
    if not terms:
        return np.zeros((count, by_time.shape[1]))
    slopes = np.concatenate([term[-1] for term in terms])
    if count * (width := len(by_time)) < _MOST_DENSE:
        cells = np.concatenate(
            [rows * width + (columns + offset if offset else columns) for rows, columns, offset, _ in terms]
        )
        return sum_by(cells, slopes, count * width).reshape(count, -1) @ by_time
    rows, columns = np.concatenate([term[0] for term in terms]), np.concatenate([term[1] + term[2] for term in terms])
    from scipy.sparse import coo_array

    return floats(coo_array((slopes, (rows, columns)), shape=(count, len(by_time))) @ by_time)


def accrued_interest(
    legs: Sequence[Leg], time: float, curves: Curves, indexes: Mapping[str, Index], discount: str
) -> list[LegValue]:
    """The unpaid coupons that have begun by then, each with the amount that it has earned so far."""
    begun = [leg.only(leg.is_unpaid).accrued_by(time) for leg in legs if leg.settlement is Settlement.PAID]
    begun = [leg for leg in begun if len(leg.periods)]
    return list(Projection(begun, discount, indexes).on(curves).legs) if begun else []
