"""Pays, each period but the first, how far its rate is from the one before. Each rate is set in advance."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.futures import last_trading_times
from ratecli.market.index import Index
from ratecli.market.legs import floating_leg
from ratecli.products.base import Columns, Product, moment
from ratecli.products.cash_flows import CashFlows
from ratecli.products.contract import Contract
from ratecli.products.rights import VolCoupons
from ratecli.products.spans import trade_span
from ratecli.products.terms import VolBondTerms


class VolBond(Product):
    has_options = True

    def __init__(self, terms: VolBondTerms, index: Index) -> None:
        self.index, self._notional = index, terms.notional
        rules, discount = index.conventions, index.discount
        span = trade_span(index, None, terms.tenor)
        periods = index.scheduler.periods(span, terms.frequency or rules.float_frequency, rules.float_day_count)
        if len(periods) < 2:
            raise InputError(
                "a vol bond needs two periods or more", "Give a longer tenor or a shorter --frequency.", option("tenor")
            )
        self._leg = leg = floating_leg(index, periods)
        self.horizon = float(periods.payment[-1])
        basis = leg.growth / discount.growth(periods.start, periods.end)
        size = terms.notional * leg.annuities / discount.discount(periods.end)
        fixing = last_trading_times(index.scheduler, periods.start)
        coupons = VolCoupons(fixing, periods.start, periods.end, basis / periods.accrual, 1 / periods.accrual, size)
        self.contract = Contract((coupons,))

    def facts(self, npv: float, curve: Curve) -> Columns:
        periods = self._leg.periods
        return {**moment(self.index, "start", periods.start[0]), **moment(self.index, "maturity", periods.end[-1])}

    def cash_flows(self) -> list[CashFlows]:
        paying = self._leg.periods[np.arange(1, len(self._leg.periods))]
        return [
            CashFlows.interest(
                "coupon", paying, np.full(len(paying), self._notional), np.abs(np.diff(self._leg.forwards))
            )
        ]
