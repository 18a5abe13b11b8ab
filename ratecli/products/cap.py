"""Caps and floors."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import Caps
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.numerics.arrays import floats
from ratecli.products.base import Facts, RateOption, Vols, moment
from ratecli.products.contract import Contract, caplets
from ratecli.products.spans import trade_span
from ratecli.products.terms import CapTerms


class Cap(RateOption):
    terms: CapTerms
    sign = 1.0

    def __init__(self, terms: CapTerms, index: Index) -> None:
        self.terms, self._index = terms, index
        cap = Caps.over(index, trade_span(index, terms.start, terms.tenor), terms.frequency)
        if not len(cap.leg.periods):
            raise InputError(
                f"the {terms.product} has a single period, whose rate is set today",
                "Give a longer tenor, a shorter --frequency or a later --start.",
                option("tenor"),
            )
        self._cap = cap = cap.with_notional(np.full(len(cap.leg.periods), terms.notional))
        strike = terms.strike.given(float(cap.leg.par_rate[0]))
        self.strips = strips = cap.strips(floats([strike]), floats([self.sign]))
        self.contract = Contract((caplets(cap, strips.strike, strips.sign, index.discount),))

    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        return None

    def facts(self, npv: float, curve: Curve) -> Facts:
        leg = self._cap.leg
        return {
            **moment(self._index, "start", leg.periods.start[0]),
            **moment(self._index, "maturity", leg.periods.end[-1]),
            "strike": float(self.strips.strike[0]),
            "forward": float(leg.par_rate[0]),
            "normal_vol": self.normal_vol(npv),
        }


class Floor(Cap):
    sign = -1.0
