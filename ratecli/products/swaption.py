"""The right to enter a swap."""

from dataclasses import replace

from ratecli.errors import option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import Swaptions
from ratecli.market.market import Market
from ratecli.market.swaption_surface import SwaptionSurface
from ratecli.market.vol_quotes import check_above_shift
from ratecli.messages import Messages
from ratecli.numerics.arrays import floats
from ratecli.products.base import Facts, RateOption, Vols, check_future, moment
from ratecli.products.contract import Contract, swaption_options
from ratecli.products.spans import sized
from ratecli.products.terms import SwaptionTerms


class Swaption(RateOption):
    terms: SwaptionTerms

    def __init__(self, terms: SwaptionTerms, index: Index) -> None:
        self.terms = terms
        self._index = index = index.with_frequency(terms.frequency)
        self._expiry = check_future(index.scheduler.time_of(terms.expiry, option("expiry")), index, "expiry")
        swaption = Swaptions.into(index, floats([self._expiry]), [terms.tenor])
        self._swaption = swaption = replace(swaption, swaps=sized(swaption.swaps, terms.notional))
        strike = floats([terms.strike.given(float(swaption.swaps.par_rate[0]))])
        sign = floats([1.0 if terms.type == "payer" else -1.0])
        self.strips = swaption.strips(strike, sign)
        self.contract = Contract((swaption_options(swaption, strike, sign, index.discount),))

    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        block = market.swaption_vols(self._index)
        if block is None:
            return None
        surface = SwaptionSurface(self._index, block)
        check_above_shift(self.strips, surface.vol_type, lambda _: ("this swaption", block.place))
        cell = self._expiry, self.terms.tenor.years
        if not surface.at_the_money.covers(*cell):
            messages.note("the swaption lies outside the vol matrix, and takes the vol at its edge.")
        if surface.has_smile and self.strips.strike[0] != self.strips.forward[0]:
            messages.warn("the smile is not used: the at-the-money vol prices this strike. Give --vol for another.")
        return Vols(surface.vol_type, floats([surface.at_the_money.at(*cell)]))

    def facts(self, npv: float, curve: Curve) -> Facts:
        periods = self._swaption.swaps.fixed.periods
        return {
            **moment(self._index, "expiry", self._expiry),
            **moment(self._index, "start", periods.start[0]),
            **moment(self._index, "maturity", periods.end[-1]),
            "strike": float(self.strips.strike[0]),
            "forward": float(self.strips.forward[0]),
            "annuity": float(self.strips.annuity[0]),
            "normal_vol": self.normal_vol(npv),
        }
