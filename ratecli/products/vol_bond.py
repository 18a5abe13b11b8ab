"""Pays, each period but the first, how far its rate is from the one before. Each rate is set in advance."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.legs.leg import Leg
from ratecli.legs.rates import AbsoluteChange, Term
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.market.futures import last_trading_times
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product
from ratecli.products.terms import VolBondTerms


class VolBond(Product):
    terms: VolBondTerms

    def _resolved(self) -> Trade:
        terms, scheduler, rules = self.terms, self.index.scheduler, self.index.conventions
        span = scheduler.spans(floats([scheduler.spot]), [terms.tenor])
        periods = scheduler.schedule(span, terms.frequency or rules.float_frequency, rules.float_day_count).periods()
        if len(periods) < 2:
            raise InputError(
                "a vol bond needs two periods or more", "Give a longer tenor or a shorter --frequency.", option("tenor")
            )
        fixing = last_trading_times(scheduler, periods.start)
        rates, later = (
            Term(self.index.rate_index, fixing, periods.start, periods.end, periods.accrual),
            np.arange(1, len(periods)),
        )
        change = AbsoluteChange(rates[later], rates[later - 1])
        return self._trade(Leg("coupon", periods[later], np.full(len(later), terms.notional), change))

    def columns(self, npv: float, curve: Curve) -> Columns:
        return self.dates(start=self.index.scheduler.spot, maturity=self.trade.legs[0].periods.end[-1])
