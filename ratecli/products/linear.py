"""Trades without options, as payments whose value on any other curves needs no schedule."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cached_property

import numpy as np

from ratecli.market.index import Index
from ratecli.market.legs import FloatingLeg, Leg
from ratecli.numerics.arrays import Array, Integers, distinct, floats, sum_by
from ratecli.records import record

# Up to this size, a whole matrix of trades and times is quicker than loading a sparse one.
_MOST_DENSE = 6_000_000


@record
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

    @classmethod
    def stacked(cls, parts: Sequence["Linear"], rows: int) -> "Linear":
        """Each part's rows are numbered from `rows` above those of the part before."""
        owner = np.concatenate([part.owner + number * rows for number, part in enumerate(parts)])
        return cls(owner, *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)[1:]))

    def __add__(self, other: "Linear") -> "Linear":
        return Linear.stacked([self, other], 0)

    def scaled(self, factors: Array) -> "Linear":
        return Linear(self.owner, self.value * factors[self.owner], self.payment, self.first, self.last)

    @cached_property
    def _times(self) -> tuple[Array, Integers]:
        """The different times, and where the payments, firsts and lasts are among them."""
        times, where = distinct(np.concatenate([self.payment, self.first, self.last]))
        return times, where.reshape(3, -1)

    def gains(self, today: Index, moved: Index) -> Array:
        """For each row, from today's curves to the moved ones."""
        times, (paid, first, last) = self._times
        growth = moved.projection.exponent(times) - today.projection.exponent(times)
        discounting = moved.discount.exponent(times) - today.discount.exponent(times)
        return sum_by(self.owner, self.value * np.expm1(growth[last] - growth[first] - discounting[paid]))

    def slopes(self, discount: Callable[[Array], Array], projection: Callable[[Array], Array]) -> Array:
        """By row, to whatever moves the exponents of the two curves as these say: (times, movers)."""
        times, (paid, first, last) = self._times
        moves, rows = np.vstack([discount(times), projection(times)]), int(self.owner.max()) + 1
        amounts = np.concatenate([-self.value, -self.value, self.value])
        owners, columns = np.tile(self.owner, 3), np.concatenate([paid, len(times) + first, len(times) + last])
        if rows * len(moves) < _MOST_DENSE:
            return sum_by(owners * len(moves) + columns, amounts, rows * len(moves)).reshape(rows, -1) @ moves
        from scipy.sparse import coo_array

        return floats(coo_array((amounts, (owners, columns)), shape=(rows, len(moves))) @ moves)
