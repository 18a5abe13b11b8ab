"""A bond with a fixed coupon."""

from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.products.base import Columns, Product, moment
from ratecli.products.bond_math import yield_facts
from ratecli.products.cash_flows import CashFlows
from ratecli.products.contract import Contract
from ratecli.products.fixed_bond import FixedBond
from ratecli.products.flows import Flows
from ratecli.products.terms import BondTerms


class Bond(Product):
    def __init__(self, terms: BondTerms, index: Index) -> None:
        self._terms, self.index = terms, index
        self._bond = bond = FixedBond(terms, terms.coupon, index)
        self._payments = payments = bond.payments(bond.settlement)
        self.horizon = bond.repayment
        self.contract = Contract((Flows.of(payments.times, payments.amounts * terms.notional / 100),))

    def facts(self, npv: float, curve: Curve) -> Columns:
        bond, terms = self._bond, self._terms
        dirty, prices = self._payments.price_facts(100 * npv / terms.notional, curve, terms.price)
        return {
            **moment(self.index, "settlement", bond.settlement),
            **moment(self.index, "maturity", bond.maturity),
            **prices,
            **yield_facts(self._payments.amounts, bond.years_to_payments(bond.settlement), dirty, bond.frequency.years),
            "frequency": str(bond.frequency),
            "day_count": str(bond.day_count) if self.index.timeline.date_of(0) else None,
        }

    def cash_flows(self) -> list[CashFlows]:
        return self._bond.cash_flows(self._bond.settlement)
