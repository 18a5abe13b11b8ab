"""Caps and floors."""

from collections.abc import Collection
from dataclasses import replace

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import Caps
from ratecli.market.market import Market
from ratecli.market.strike import ATM
from ratecli.market.vol_quotes import check_above_shift
from ratecli.messages import Messages
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, RateOption, Vols, moment
from ratecli.products.cash_flows import CashFlows, floating_cash_flows
from ratecli.products.contract import Contract, caplets
from ratecli.products.spans import sized, trade_span
from ratecli.products.terms import CapTerms


class Cap(RateOption):
    terms: CapTerms
    sign = 1.0

    def __init__(self, terms: CapTerms, index: Index) -> None:
        self.terms, self.index = terms, index
        cap = Caps.over(index, trade_span(index, terms.start, terms.tenor), terms.frequency)
        if not len(cap.leg.periods):
            raise InputError(
                f"the {terms.product} has a single period, whose rate is set today",
                "Give a longer tenor, a shorter --frequency or a later --start.",
                option("tenor"),
            )
        self._cap = cap = replace(cap, leg=sized(cap.leg, terms.notional, index))
        self.horizon = float(cap.leg.periods.payment[-1])
        strike = terms.strike.given(float(cap.leg.par_rate[0]))
        self.strips = strips = cap.strips(floats([strike]), floats([self.sign]))
        self.contract = Contract((caplets(cap, strips.strike, strips.sign, index.discount),))

    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        block = market.cap_vols(self.index)
        if block is None:
            return None
        check_above_shift(self.strips, block.vol_type, lambda _: (f"this {self.terms.product}", block.place))
        surface, strike = market.caplet_surface(self.index), self.strips.strike[0]
        if self.horizon > surface.ends[-1] + 0.05:
            messages.note("the caplets past the longest quoted cap take its last caplet vols.")
        if surface.strike_range and not surface.strike_range[0] <= strike <= surface.strike_range[1]:
            messages.note("the strike lies outside the quoted ones, and takes the vols at their edge.")
        if not surface.strike_range and self.terms.strike != ATM:
            messages.note("the market has at-the-money cap vols only, which are used at this strike too.")
        if self.terms.frequency not in (None, self.index.conventions.caplet_frequency):
            messages.note(f"the vols are those of {self.index.conventions.caplet_frequency} caplets, used as they are.")
        vols = surface.vols(self._cap, self.strips.strike)
        surface.warn_of_arbitrage(surface.last_bucket(self._cap), messages, strike)
        return Vols(block.vol_type, vols)

    def quotes_behind(self, market: Market) -> Collection[object]:
        surface = market.caplet_surface(self.index)
        rows = surface.rows_behind(surface.last_bucket(self._cap), [self.strips.strike[0]])
        return {surface.quotes[row] for row in rows}

    def cash_flows(self) -> list[CashFlows]:
        leg, strips = self._cap.leg, self.strips
        flows = floating_cash_flows(self.terms.product + "let", leg, self.index)
        return [replace(flows, amount=strips.payoffs() / leg.discount)]

    def facts(self, npv: float, curve: Curve) -> Columns:
        leg = self._cap.leg
        return {
            **moment(self.index, "start", leg.periods.start[0]),
            **moment(self.index, "maturity", leg.periods.end[-1]),
            "strike": float(self.strips.strike[0]),
            "forward": float(leg.par_rate[0]),
            "normal_vol": self.normal_vol(npv),
        }


class Floor(Cap):
    sign = -1.0
