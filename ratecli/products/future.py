"""A future on an index's rate over one period. Gains are settled daily, so nothing is discounted."""

from dataclasses import replace

import numpy as np

from ratecli.dates.imm import ImmCode
from ratecli.errors import option
from ratecli.legs.leg import Leg, Settlement
from ratecli.legs.rates import Term, plain_rate
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.market.futures import futures_periods
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product
from ratecli.products.fra import struck
from ratecli.products.terms import FutureTerms


class Future(Product):
    terms: FutureTerms

    def _resolved(self) -> Trade:
        terms, index, place = self.terms, self.index, option("start")
        point = terms.start.start(index.timeline.date_of(0), place) if isinstance(terms.start, ImmCode) else terms.start
        period = futures_periods(
            index.scheduler, index.scheduler.spans(index.scheduler.starts_of([point], place), [terms.tenor])
        )
        rate = plain_rate(index.rate_index, period)
        if isinstance(rate, Term) and rate.fixing[0] < 0:
            # A contract on a term rate is closed out when that is fixed.
            period = replace(period, payment=rate.fixing)
        leg = Leg("margin", period, floats([terms.notional]), rate, settlement=Settlement.MARGINED)
        self._rate = struck(terms.rate, leg, self.context)
        # A contract's basis point is worth a fixed amount, by its nominal length and not its days.
        nominal = terms.tenor.years / float(period.accrual[0])
        return self._trade(replace(leg, gearing=-nominal, spread=nominal * self._rate))

    def columns(self, npv: float, curve: Curve) -> Columns:
        leg = self.value.legs[0]
        period, rates = leg.periods, leg.coupons.rates
        futures_rate = self._rate - npv / (self.terms.notional * self.terms.tenor.years)
        # A model with its own curve has its own forward, and the difference between the curves is no convexity.
        span = rates.growths[0].first, rates.growths[0].last
        growth = np.exp(leg.logs[0] - rates.convexity) * curve.growth(*span) / self.index.discount.growth(*span)
        forward = float((growth[0] - 1) / period.accrual[0])
        return {
            **self.dates(start=period.start[0], maturity=period.end[0]),
            "rate": self._rate,
            "forward": forward,
            "futures_rate": futures_rate,
            "convexity_bp": (futures_rate - forward) * 1e4,
            "price": 100 * (1 - futures_rate),
        }
