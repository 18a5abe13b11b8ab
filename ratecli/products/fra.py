"""A forward rate agreement. It settles at its start, discounted at the rate just fixed."""

from dataclasses import replace

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import floating_leg
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product, moment
from ratecli.products.cash_flows import CashFlows, floating_cash_flows
from ratecli.products.contract import Contract
from ratecli.products.flows import Flows
from ratecli.products.linear import Linear
from ratecli.products.spans import trade_span
from ratecli.products.terms import FraTerms


class Fra(Product):
    def __init__(self, terms: FraTerms, index: Index) -> None:
        self.index, self._notional = index, terms.notional
        period = index.scheduler.single_periods(
            trade_span(index, terms.start, terms.tenor or index.conventions.caplet_frequency)
        )
        if period.start[0] < 0:
            raise InputError(
                f"the FRA settled on {index.timeline.describe(period.start[0])}",
                "It has no value left. A period that is paid at its end is a `swap`.",
                option("start"),
            )
        self._leg = leg = floating_leg(index, period)
        self.horizon = float(period.end[0])
        self._rate = terms.rate.given(float(leg.forwards[0]))
        # At the start it pays 1 − (1 + rate × accrual)/growth, and 1/growth is a bond until the rate is fixed.
        self._owed = (1 + self._rate * period.accrual) / leg.growth
        paid_at = period.end if leg.first[0] < leg.last[0] else period.start
        amounts = np.append(1.0, -self._owed * index.discount.growth(period.start, paid_at))
        self.contract = Contract((Flows.of(np.append(period.start, paid_at), terms.notional * amounts),))

    def linear(self) -> Linear:
        leg, start = self._leg, self._leg.periods.start
        value = self._notional * self.index.discount.discount(start)
        return Linear.fixed(leg.periods.owner, value, start) + Linear(
            leg.periods.owner, -value * self._owed, start, leg.last, leg.first
        )

    def facts(self, npv: float, curve: Curve) -> Columns:
        period = self._leg.periods
        # The rate that would make it worth nothing on this curve.
        at_start = self._notional * float(curve.discount(period.start)[0])
        growth = (1 + self._rate * period.accrual[0]) / (1 - npv / at_start)
        return {
            **moment(self.index, "start", period.start[0]),
            **moment(self.index, "maturity", period.end[0]),
            "rate": self._rate,
            "forward": float(self._leg.forwards[0]),
            "par_rate": float((growth - 1) / period.accrual[0]),
        }

    def cash_flows(self) -> list[CashFlows]:
        flows = floating_cash_flows("settlement", replace(self._leg, notional=floats([self._notional])), self.index)
        return [replace(flows, payment=self._leg.periods.start, amount=self._notional * (1 - self._owed))]
