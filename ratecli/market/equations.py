"""A curve's quotes as equations of one shape, so that one Newton iteration serves them all.

Each quote is a swap of two legs, and says: rate = Σ (scale·P(start)/P(end) − 1)·D(payment) / Σ accrual·D(payment).
The first sum is over its floating periods and the second over its fixed ones. P is the curve being built and D the
one that discounts.

A deposit, FRA or future has a single period, in which D cancels; a future's scale holds its convexity and
past fixings. A bond's rate is its coupon: it has one floating period over its whole life, scaled by its
clean price, and its accrued interest is a fixed period of negative length.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ratecli.dates.schedule import Periods
from ratecli.legs.leg import Leg
from ratecli.legs.rates import Fixed, RateIndex, Term
from ratecli.market.curve import Curve, PillarCurve
from ratecli.market.quotes import Quote
from ratecli.market.valuation import Projection, TradeValue
from ratecli.numerics.arrays import Array, Integers
from ratecli.records import record

_OTHER_CURVE = "\0discount"


@record
class Instruments:
    """Quotes on an index, with their periods; a period's `owner` is the position of its quote, and each has a scale.

    Unlike in other ragged arrays, the owners may come in any order.
    """

    index: RateIndex
    quotes: tuple[Quote, ...]
    rates: Array
    fixed: Periods
    floating: Periods
    scales: Array

    @property
    def pillars(self) -> Array:
        """The time of each quote's last payment."""
        times = np.zeros(len(self.quotes))
        np.maximum.at(times, self.fixed.owner, self.fixed.payment)
        return times

    @property
    def starts(self) -> Array:
        times = np.full(len(self.quotes), np.inf)
        np.minimum.at(times, self.floating.owner, self.floating.start)
        return times

    def take(self, positions: Integers) -> "Instruments":
        """These quotes, in this order."""
        rank = np.full(len(self.quotes), -1)
        rank[positions] = np.arange(len(positions))
        fixed, floating = (periods.owned_by(rank) for periods in (self.fixed, self.floating))
        if len(positions) < len(rank):
            fixed, floating = fixed[fixed.owner >= 0], floating[floating.owner >= 0]
        quotes = tuple(self.quotes[i] for i in positions)
        return Instruments(self.index, quotes, self.rates[positions], fixed, floating, self.scales[positions])

    def legs(self) -> tuple[Leg, Leg]:
        """The fixed leg at a rate of one, and the floating leg. No rate of a quote is fixed yet."""
        units, ones = np.ones(len(self.fixed)), np.ones(len(self.floating))
        given = self.floating
        scales = self.scales[given.owner] if np.count_nonzero(self.scales != 1) else 1.0
        periods = Periods(given.owner, given.start, given.end, given.due, given.payment, ones)
        growth = Term(self.index, periods.end, periods.start, periods.end, ones)
        return Leg("fixed", self.fixed, units, Fixed(units)), Leg("floating", periods, ones, growth, scales, scales - 1)


class Equations:
    """The rates that a curve implies for the instruments, and their derivatives by its pillars."""

    def __init__(self, instruments: Instruments, discount: Curve | None) -> None:
        self._name, self._count = instruments.index.name, len(instruments.quotes)
        self._linear: tuple[Array, Array] | None = None
        self._others = {_OTHER_CURVE: discount} if discount else {}
        self._projection = Projection(instruments.legs(), _OTHER_CURVE if discount else self._name, {}, self._count)

    def rates(self, curve: Curve) -> Array:
        return self._on(curve)[1]

    def scale_errors(self, curve: Curve, targets: Array) -> Array:
        """The share by which each quote's scale would have to change for the curve to give its rate."""
        value, rates, annuity = self._on(curve)
        floating = value.legs[1]
        return (targets - rates) * annuity / floating.by_trade((1 + floating.amount) * floating.discount, self._count)

    def rates_and_jacobian(self, curve: PillarCurve) -> tuple[Array, Array]:
        rates, jacobian = self.rates_with_slopes(curve)
        return rates, jacobian()

    def rates_with_slopes(self, curve: PillarCurve) -> tuple[Array, Callable[[], Array]]:
        """The Jacobian is worked out only if it is asked for."""
        value, rates, annuity = self._on(curve)
        return (
            rates,
            lambda: value.slopes({self._name: partial(self._sensitivity, curve)}, (-rates, None)) / annuity[:, None],
        )

    def _sensitivity(self, curve: PillarCurve, times: Array) -> Array:
        if not curve.is_linear:
            return curve.sensitivity(times)
        if self._linear is None or self._linear[0] is not curve.times:
            self._linear = curve.times, curve.sensitivity(times)
        return self._linear[1]

    def discounting_jacobian(self, curve: Curve, discount: PillarCurve) -> Array:
        """By the pillars of the other curve, which discounts."""
        value, rates, annuity = self._on(curve)
        return value.slopes({_OTHER_CURVE: discount.slopes}, (-rates, None)) / annuity[:, None]

    def _on(self, curve: Curve) -> tuple[TradeValue, Array, Array]:
        value = self._projection.on({self._name: curve, **self._others})
        annuity, floating = [leg.by_trade(leg.present_value, self._count) for leg in value.legs]
        return value, floating / annuity, annuity
