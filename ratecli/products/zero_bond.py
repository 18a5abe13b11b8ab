"""A single payment."""

import math

from ratecli.errors import option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product, check_future, moment
from ratecli.products.cash_flows import CashFlows
from ratecli.products.contract import Contract
from ratecli.products.flows import Flows
from ratecli.products.terms import ZeroBondTerms


class ZeroBond(Product):
    def __init__(self, terms: ZeroBondTerms, index: Index) -> None:
        self._terms, self.index = terms, index
        maturity = index.scheduler.time_of(terms.maturity, option("maturity"))
        self.horizon = check_future(maturity, index, "maturity")
        self.contract = Contract((Flows.of(floats([maturity]), floats([terms.notional])),))

    def facts(self, npv: float, curve: Curve) -> Columns:
        factor = npv / self._terms.notional
        return moment(self.index, "maturity", self.horizon) | {
            "discount_factor": factor,
            "zero_rate": -math.log(factor) / self.horizon if factor > 0 else None,
        }

    def cash_flows(self) -> list[CashFlows]:
        return [CashFlows.single("principal", self.horizon, self._terms.notional)]
