"""A fixed rate against a floating one."""

from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import Swaps
from ratecli.numerics.arrays import floats
from ratecli.products.base import Facts, Product, moment
from ratecli.products.contract import Contract, coupon_flows, swap_flows
from ratecli.products.spans import sized, trade_span
from ratecli.products.terms import SwapTerms


class Swap(Product):
    def __init__(self, terms: SwapTerms, index: Index) -> None:
        self._index = index = index.with_frequency(terms.frequency)
        span = trade_span(index, terms.start, terms.tenor, terms.maturity)
        self._swaps = swaps = sized(Swaps.over(index, span), terms.notional)
        self._rate = terms.rate.given(float(swaps.par_rate[0]))
        self._sign = 1.0 if terms.type == "payer" else -1.0
        self.contract = Contract((swap_flows(swaps, floats([self._rate]), floats([self._sign]), index.discount),))

    def facts(self, npv: float, curve: Curve) -> Facts:
        fixed = self._swaps.fixed
        annuity = coupon_flows(fixed, floats([1.0]), self._index.discount).value(curve)
        return {
            **moment(self._index, "start", fixed.periods.start[0]),
            **moment(self._index, "maturity", fixed.periods.end[-1]),
            "rate": self._rate,
            "par_rate": self._rate + self._sign * npv / annuity,
            "annuity": annuity,
        }
