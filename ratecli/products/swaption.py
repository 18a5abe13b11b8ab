"""The right to enter a swap."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import Swaptions
from ratecli.market.market import Market
from ratecli.market.strike import Strike
from ratecli.market.vol_quotes import check_above_shift
from ratecli.messages import Messages
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Coterminals, RateOption, Vols, check_future, moment
from ratecli.products.cash_flows import CashFlows, swap_cash_flows
from ratecli.products.contract import CashSwaption, Contract, coupon_flows, floating_flows, swaption_options
from ratecli.products.flows import Flows
from ratecli.products.spans import sized_swaps
from ratecli.products.swap_rights import swap_rights
from ratecli.products.terms import SwaptionTerms


class Swaption(RateOption):
    terms: SwaptionTerms

    def __init__(self, terms: SwaptionTerms, index: Index) -> None:
        self.terms = terms
        self.index = index = index.with_frequency(terms.frequency)
        self._expiry = check_future(index.scheduler.time_of(terms.expiry, option("expiry")), index, "expiry")
        swaption = Swaptions.into(index, floats([self._expiry]), [terms.tenor])
        self._swaps = sized_swaps(swaption.swaps, terms.notional, index)
        swaption = replace(swaption, swaps=self._swaps)
        self.horizon = float(self._swaps.fixed.periods.payment[-1])
        strike = floats([terms.strike.given(float(self._swaps.par_rate[0]))])
        sign = floats([1.0 if terms.type == "payer" else -1.0])
        self.strips = swaption.strips(strike, sign)
        if terms.exercise == "bermudan":
            self._make_bermudan()
        elif terms.settlement == "physical":
            self.contract = Contract((swaption_options(swaption, strike, sign, index.discount),))
        else:
            cash = self._cash_settled()
            annuity = cash.cash_annuity(self.strips.forward) * index.discount.discount(floats([cash.settlement]))
            self.strips, self.contract = replace(self.strips, annuity=annuity), Contract((cash,))

    def _make_bermudan(self) -> None:
        terms, scheduler = self.terms, self.index.scheduler
        if terms.vol is not None:
            raise InputError("one vol cannot price early exercise", "Leave it out, or give a --model.", option("vol"))
        if terms.settlement == "cash":
            raise InputError("a Bermudan swaption is settled physically", "Leave this out.", option("settlement"))
        starts, strike = self._swaps.fixed.periods.start, float(self.strips.strike[0])
        times = np.append(self._expiry, scheduler.fixing(starts[1:]))
        # After a stub of a day or two, the second notice would come no later than the first.
        kept = np.append(True, times[1:] > self._expiry)
        rights = swap_rights(self._swaps, self.index, starts[kept], times[kept], strike, float(self.strips.sign[0]))
        self.contract = Contract((rights,))
        self.coterminals = Coterminals(
            starts[kept], scheduler.spans(starts[:1], [terms.tenor]), Strike(strike, relative=False)
        )

    def _cash_settled(self) -> CashSwaption:
        fixed, discount, length = self._swaps.fixed, self.index.discount, self.index.conventions.fixed_frequency.years
        return CashSwaption(
            expiry=self._expiry,
            settlement=float(fixed.periods.start[0]),
            floating=Flows.netted(*floating_flows(self._swaps.floating, discount)),
            annuity=coupon_flows(fixed, floats([1.0]), discount),
            strike=float(self.strips.strike[0]),
            sign=float(self.strips.sign[0]),
            coupons=fixed.notional * fixed.periods.accrual,
            periods=fixed.periods.accrual.cumsum() / length,
            period_length=length,
        )

    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        block, terms = market.swaption_vols(self.index), self.terms
        # No quote is for an amortising swap.
        if block is None or np.ptp(self._swaps.fixed.notional):
            return None
        check_above_shift(self.strips, block.vol_type, lambda _: ("this swaption", block.place))
        smiles, tenor = market.smiles(self.index, terms.beta, terms.shift), terms.tenor.years
        if not smiles.surface.matrix.covers(self._expiry, tenor):
            messages.note("the swaption lies outside the vol matrix, and takes the vol at its edge.")
        vols = smiles.vols(self.strips, floats([tenor]), messages)
        if offset := float(self.strips.strike[0] - self.strips.forward[0]):
            messages.note(smiles.source(self._expiry, tenor, offset))
        return Vols(block.vol_type, vols)

    def quotes_behind(self, market: Market) -> Collection[object]:
        return market.smiles(self.index).quotes_behind(floats([self._expiry]), floats([self.terms.tenor.years]))

    def facts(self, npv: float, curve: Curve) -> Columns:
        periods = self._swaps.fixed.periods
        return {
            **moment(self.index, "expiry", self._expiry),
            **moment(self.index, "start", periods.start[0]),
            **moment(self.index, "maturity", periods.end[-1]),
            "strike": float(self.strips.strike[0]),
            "forward": float(self.strips.forward[0]),
            "annuity": float(self.strips.annuity[0]),
            "normal_vol": None if self.contract.rights else self.normal_vol(npv),
        }

    def cash_flows(self) -> list[CashFlows]:
        return swap_cash_flows(self._swaps, self.index, float(self.strips.strike[0]), float(self.strips.sign[0]))
