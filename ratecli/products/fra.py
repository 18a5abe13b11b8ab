"""A forward rate agreement. It settles at its start, discounted at the rate just fixed."""

from dataclasses import replace

from ratecli.errors import InputError, option
from ratecli.legs.leg import Leg, Settlement
from ratecli.legs.rates import plain_rate
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.market.strike import Strike
from ratecli.market.valuation import Projection
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product
from ratecli.products.context import Context
from ratecli.products.terms import FraTerms


def struck(rate: Strike, leg: Leg, context: Context) -> float:
    """A rate at the money as the number that it is today, on a leg of one period."""
    if not (rate.relative and leg.is_unpaid[0]):
        return rate.value
    plain = Projection([replace(leg, settlement=Settlement.PAID)], context.index.discount_name, context.indexes)
    return rate.given(float(plain.on(context.curves).legs[0].rates.forward[0]))


class Fra(Product):
    terms: FraTerms

    def _resolved(self) -> Trade:
        terms, scheduler = self.terms, self.index.scheduler
        start, tenor = scheduler.starts_of([terms.start], option("start")), terms.tenor
        period = scheduler.single_periods(scheduler.spans(start, [tenor or scheduler.conventions.caplet_frequency]))
        if not period.accrual[0] > 0:
            raise InputError("the FRA accrues no time by its day count", "Give a longer one.", option("tenor"))
        rate, settled = (
            plain_rate(self.index.rate_index, period),
            replace(period, due=period.start, payment=period.start),
        )
        leg = Leg("settlement", settled, floats([terms.notional]), rate, settlement=Settlement.DISCOUNTED)
        self._rate = struck(terms.rate, leg, self.context)
        return self._trade(replace(leg, spread=-self._rate))

    def columns(self, npv: float, curve: Curve) -> Columns:
        leg = self.value.legs[0]
        period = leg.periods
        # The rate that would make it worth nothing on this curve.
        at_start = self.terms.notional * float(curve.discount(period.start)[0])
        growth = (1 + self._rate * period.accrual[0]) / (1 - npv / at_start)
        return {
            **self.dates(start=period.start[0], maturity=period.end[0]),
            "rate": self._rate,
            "forward": float(leg.rates.forward[0]),
            "par_rate": float((growth - 1) / period.accrual[0]),
        }
