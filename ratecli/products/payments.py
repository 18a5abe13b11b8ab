"""Known amounts on known dates: a zero bond, and any list of cash flows."""

import math

import numpy as np

from ratecli.errors import option
from ratecli.legs.leg import Leg
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product
from ratecli.products.bond_math import internal_rate
from ratecli.products.terms import CashFlowTerms, ZeroBondTerms


class ZeroBond(Product):
    terms: ZeroBondTerms

    def _resolved(self) -> Trade:
        self._maturity = self.index.scheduler.time_of(self.terms.maturity, option("maturity"))
        return self._trade(Leg.of_amounts("principal", floats([self._maturity]), floats([self.terms.notional])))

    def columns(self, npv: float, curve: Curve) -> Columns:
        factor = npv / self.terms.notional
        return self.dates(maturity=self._maturity) | {
            "discount_factor": factor,
            "zero_rate": -math.log(factor) / self._maturity if factor > 0 else None,
        }


class CashFlowList(Product):
    terms: CashFlowTerms

    def _resolved(self) -> Trade:
        flows = self.terms.flows
        times = self.index.scheduler.unadjusted(flows.ends, option("flows"), origin=0.0)
        order = np.argsort(times, kind="stable")
        return self._trade(Leg.of_amounts("flow", times[order], floats(flows.values)[order]))

    def columns(self, npv: float, curve: Curve) -> Columns:
        """The yield is annual. Where flows of both signs have several, it is the nearest to the curve's own rates."""
        flows = self.value.legs[0]
        times, amounts = flows.periods.payment, flows.amount
        columns = self.dates(maturity=times[-1]) | dict.fromkeys(("yield", "duration", "convexity"))
        if (rate := internal_rate(amounts, times, npv, float(curve.zero_rate(times[-1:])[0]))) is None:
            return columns
        values, growth = amounts * np.exp(-rate * times), math.exp(rate)
        columns["yield"] = growth - 1
        # A duration is a share of the value, and means nothing where that is nil.
        if abs(npv) > 1e-9 * np.abs(values).sum():
            columns["duration"] = float(values @ times) / npv / growth
            columns["convexity"] = float(values @ (times * (times + 1))) / npv / growth**2
        return columns
