"""Bonds with fixed or floating coupons."""

import numpy as np

from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns, Product, refuse_beside_legs, required
from ratecli.products.bond_legs import BondLegs
from ratecli.products.bond_math import Payments, yield_columns
from ratecli.products.terms import BondTerms, FloaterTerms
from ratecli.units import PRICE, Quantity


class Bond(Product):
    terms: BondTerms

    def _resolved(self) -> Trade:
        terms = self.terms
        if terms.legs:
            refuse_beside_legs(terms, "coupon")
        else:
            required(terms, *["maturity"] * (not dict(terms.flat).keys() & {"dates", "fixed_dates"}), "coupon")
        return self._held(
            BondLegs(terms, terms.legs, {"rate": terms.coupon}, {"business_day": "following"}, self.context)
        )

    def _held(self, bond: BondLegs) -> Trade:
        self._bond, self.settlement = bond, bond.settlement
        return bond.trade

    @property
    def _per_100(self) -> float:
        """Of the face amount that is outstanding."""
        return 100 / float(self._bond.outstanding(floats([self.settlement]))[0])

    @property
    def _payments(self) -> Payments:
        legs = [leg for leg in self.value.legs if not leg.leg.is_fee]
        times, amounts = (
            np.concatenate([leg.periods.payment for leg in legs]),
            np.concatenate([leg.amount for leg in legs]),
        )
        accrued = sum(float(leg.amount.sum()) for leg in self.accrued)
        return Payments(self.settlement, times, amounts * self._per_100, Quantity(accrued * self._per_100, PRICE))

    @property
    def _dates(self) -> Columns:
        bond = self._bond
        return self.dates(
            settlement=bond.settlement, maturity=bond.maturity if bond.is_fixed else bond.last_coupon_date
        )

    def columns(self, npv: float, curve: Curve) -> Columns:
        bond = self._bond
        dirty, prices = self._payments.price_columns(npv * self._per_100, curve, self.terms.price)
        if not bond.is_fixed:
            return self._dates | prices
        _, amounts, years = bond.payments_after(bond.settlement)
        return {
            **self._dates,
            **prices,
            **yield_columns(amounts * self._per_100, years, dirty, bond.compounding),
            "frequency": str(bond.schedule.rules.frequency or "once"),
            "day_count": str(bond.schedule.rules.day_count) if self.index.timeline.date_of(0) else None,
        }


class Floater(Bond):
    terms: FloaterTerms  # type: ignore[assignment]

    def _resolved(self) -> Trade:
        return self._held(BondLegs(self.terms, self.terms.legs, {}, {"over_the_period": True}, self.context))
