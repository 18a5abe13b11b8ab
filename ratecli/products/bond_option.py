"""The right to buy or sell a bond at a clean price."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.numerics.arrays import SAME_TIME, floats
from ratecli.products.base import Facts, Product, check_future, moment
from ratecli.products.cash_flows import CashFlows
from ratecli.products.contract import Contract, EuropeanOptions, Flows
from ratecli.products.fixed_bond import FixedBond
from ratecli.products.terms import BondOptionTerms
from ratecli.units import PRICE, Quantity


class BondOption(Product):
    has_options = True

    def __init__(self, terms: BondOptionTerms, index: Index) -> None:
        self.index = index
        self._bond = bond = FixedBond(terms, terms.coupon, index)
        self.horizon = bond.repayment
        self._expiry = check_future(index.scheduler.time_of(terms.expiry, option("expiry")), index, "expiry")
        self._delivery = delivery = float(index.scheduler.settlement(floats([self._expiry]))[0])
        if delivery >= bond.maturity - SAME_TIME:
            raise InputError(
                f"the option would deliver on {index.timeline.describe(delivery)}, "
                f"and the bond matures on {index.timeline.describe(bond.maturity)}",
                "The expiry must come before the maturity, which counts from today too.",
                option("expiry"),
            )
        payments = bond.payments(delivery)
        dirty_forward = payments.amounts @ (1 / index.discount.growth(floats([delivery]), payments.times))
        self._forward = float(dirty_forward) - payments.accrued
        self._strike = terms.strike.given(self._forward)
        self._sign = 1.0 if terms.type == "call" else -1.0
        self._cost = (self._strike + payments.accrued) * terms.notional / 100
        amounts = np.append(-self._cost, payments.amounts * terms.notional / 100)
        flows = Flows.netted(Flows.of(np.append(delivery, payments.times), self._sign * amounts))
        self.contract = Contract((EuropeanOptions(floats([self._expiry]), flows),))

    def facts(self, npv: float, curve: Curve) -> Facts:
        return {
            **moment(self.index, "expiry", self._expiry),
            **moment(self.index, "maturity", self._bond.maturity),
            "strike": Quantity(self._strike, PRICE),
            "forward": Quantity(self._forward, PRICE),
        }

    def cash_flows(self) -> list[CashFlows]:
        strike = CashFlows.single("strike", self._delivery, -self._sign * self._cost)
        return [strike, *self._bond.cash_flows(self._delivery, self._sign)]
