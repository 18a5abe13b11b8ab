"""A future on an index's rate over one period. Gains are settled daily, so nothing is discounted."""

from dataclasses import replace

import numpy as np

from ratecli.dates.imm import ImmCode
from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.futures import futures_periods, last_trading_times
from ratecli.market.index import Index
from ratecli.market.legs import floating_leg
from ratecli.messages import Messages
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product, moment
from ratecli.products.cash_flows import CashFlows, floating_cash_flows
from ratecli.products.contract import CompoundedFuturesPayoff, Contract, FuturesPayoff
from ratecli.products.terms import FutureTerms


class Future(Product):
    def __init__(self, terms: FutureTerms, index: Index) -> None:
        self.index, self._notional = index, terms.notional
        scheduler, place, overnight = index.scheduler, option("start"), index.conventions.overnight
        point = terms.start.start(index.timeline.date_of(0), place) if isinstance(terms.start, ImmCode) else terms.start
        start = floats([scheduler.start_of(point, place)])
        period = futures_periods(scheduler, scheduler.spans(start, [terms.tenor]), start)
        if period.end[0] <= 0 or (not overnight and scheduler.fixing(period.start)[0] < 0):
            raise InputError(f"the contract {terms.start} has expired", "Give a later one.", place)
        self._leg = leg = floating_leg(index, period)
        self.horizon, self._accrual = float(period.end[0]), float(period.accrual[0])
        self._forward = float(leg.forwards[0])
        self._rate = terms.rate.given(self._forward)
        self._fixing = last_trading_times(scheduler, leg.first)
        # A contract's basis point is worth a fixed amount, by its nominal length and not its days.
        self._per_rate = terms.notional * terms.tenor.years
        self._part = (CompoundedFuturesPayoff if overnight else FuturesPayoff)(
            fixing=float(self._fixing[0]),
            start=float(leg.first[0]),
            end=self.horizon,
            scale=-self._per_rate / self._accrual * float((leg.growth / index.discount.growth(leg.first, leg.last))[0]),
            constant=self._per_rate * (self._rate + 1 / self._accrual),
        )
        self.contract = Contract((self._part,))

    def value_on_curves(self, messages: Messages) -> float:
        messages.note(
            "the futures rate is taken to be the forward. For its convexity, add --model hull-white."
            if self.index.convexity is None
            else "the convexity is the curve's own, from its Hull-White sigma and kappa."
        )
        return self._per_rate * (self._rate - self._rate_on_curves())

    def _rate_on_curves(self) -> float:
        leg, convexity = self._leg, self.index.convexity
        if convexity is None:
            return self._forward
        growth = leg.growth * np.exp(
            convexity.log_factor(self._fixing, leg.first, leg.last, isinstance(self._part, CompoundedFuturesPayoff))
        )
        return float(growth[0] - 1) / self._accrual

    def facts(self, npv: float, curve: Curve) -> Columns:
        leg = self._leg
        futures_rate = self._rate - npv / self._per_rate
        # A model with its own curve has its own forward, and the difference between the curves is no convexity.
        growth = leg.growth * curve.growth(leg.first, leg.last) / self.index.discount.growth(leg.first, leg.last)
        forward = float(growth[0] - 1) / self._accrual
        return {
            **moment(self.index, "start", leg.periods.start[0]),
            **moment(self.index, "maturity", self.horizon),
            "rate": self._rate,
            "forward": forward,
            "futures_rate": futures_rate,
            "convexity_bp": (futures_rate - forward) * 1e4,
            "price": 100 * (1 - futures_rate),
        }

    def cash_flows(self) -> list[CashFlows]:
        flows = floating_cash_flows("margin", replace(self._leg, notional=floats([self._notional])), self.index)
        rate = floats([self._rate_on_curves()])
        return [replace(flows, payment=np.zeros(1), rate=rate, amount=self._per_rate * (self._rate - rate))]
