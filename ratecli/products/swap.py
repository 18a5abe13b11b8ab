"""A fixed rate against a floating one."""

from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import Swaps
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product, moment
from ratecli.products.cash_flows import CashFlows, swap_cash_flows
from ratecli.products.contract import Contract, coupon_flows, swap_flows
from ratecli.products.linear import Linear
from ratecli.products.spans import sized_swaps, trade_span
from ratecli.products.terms import SwapTerms


class Swap(Product):
    def __init__(self, terms: SwapTerms, index: Index) -> None:
        self.index = index = index.with_frequency(terms.frequency)
        self._span = trade_span(index, terms.start, terms.tenor, terms.maturity)
        self._swaps = swaps = sized_swaps(Swaps.over(index, self._span), terms.notional, index)
        self._spread, self._position = terms.spread, terms.sign
        par_rate = swaps.par_rate + terms.spread * swaps.floating.annuity / swaps.fixed.annuity
        self._rate = terms.rate.given(float(par_rate[0]))
        self._sign = 1.0 if terms.type == "payer" else -1.0
        self.horizon = float(swaps.fixed.periods.payment[-1])
        flows = swap_flows(swaps, floats([self._rate]), floats([self._sign]), index.discount, terms.spread)
        self.contract = Contract((flows,))

    def linear(self) -> Linear | None:
        if self.has_options:
            return None
        floating = Linear.floating(self._swaps.floating, floats([self._spread]))
        return (floating + Linear.coupons(self._swaps.fixed, floats([-self._rate]))).scaled(floats([self._sign]))

    def facts(self, npv: float, curve: Curve) -> Columns:
        fixed = self._swaps.fixed
        annuity = coupon_flows(fixed, floats([1.0]), self.index.discount).value(curve)
        return {
            **moment(self.index, "start", self._span.start[0]),
            **moment(self.index, "maturity", fixed.periods.end[-1]),
            "rate": self._rate,
            "par_rate": self._rate + self._sign * npv / annuity if annuity else None,
            "annuity": annuity,
        }

    def cash_flows(self) -> list[CashFlows]:
        return swap_cash_flows(self._swaps, self.index, self._rate, self._sign, self._spread)
