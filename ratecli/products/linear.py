"""Trades without options, as payments whose value on any other curves needs no schedule."""

from dataclasses import dataclass, fields

import numpy as np

from ratecli.market.index import Index
from ratecli.market.legs import FloatingLeg, Leg
from ratecli.numerics.arrays import Array, Integers, sum_by
from ratecli.products.flows import Flows


@dataclass(frozen=True)
class Linear:
    """Each is paid at `payment`, in proportion to the index's growth from `first` to `last`; `value` is today's."""

    owner: Integers
    value: Array
    payment: Array
    first: Array
    last: Array

    @classmethod
    def fixed(cls, owner: Integers, value: Array, payment: Array) -> "Linear":
        return cls(owner, value, payment, 0 * payment, 0 * payment)

    @classmethod
    def coupons(cls, leg: Leg, rates: Array) -> "Linear":
        """A fixed rate for each row."""
        return cls.fixed(leg.periods.owner, rates[leg.periods.owner] * leg.annuities, leg.periods.payment)

    @classmethod
    def floating(cls, leg: FloatingLeg, spreads: Array) -> "Linear":
        owner, payment, repaid = leg.periods.owner, leg.periods.payment, leg.notional * leg.discount
        grown = cls(owner, repaid * leg.growth, payment, leg.first, leg.last)
        return grown + cls.fixed(owner, spreads[owner] * leg.annuities - repaid, payment)

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(*(np.append(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)))

    def scaled(self, factors: Array) -> "Linear":
        return Linear(self.owner, self.value * factors[self.owner], self.payment, self.first, self.last)

    def gains(self, today: Index, moved: Index) -> Array:
        """For each row, from today's curves to the moved ones."""
        (paid, paid_at), (set_on, set_at) = (
            np.unique(times, return_inverse=True) for times in (self.payment, np.append(self.first, self.last))
        )
        first, last = (moved.projection.exponent(set_on) - today.projection.exponent(set_on))[set_at].reshape(2, -1)
        discounting = (moved.discount.exponent(paid) - today.discount.exponent(paid))[paid_at]
        return sum_by(self.owner, self.value * np.expm1(last - first - discounting))

    def exposures(self) -> tuple[Flows, Flows]:
        """The derivatives by the exponents of the discount curve, and of the index's own. They are in no order."""
        floats = self.first != self.last
        owner, value = self.owner[floats], self.value[floats]
        growth = Flows(np.tile(owner, 2), np.append(self.last[floats], self.first[floats]), np.append(value, -value))
        return Flows(self.owner, self.payment, -self.value), growth
