"""Coupons that are not fixed flows, in one form: a fixing, a payment, the bonds that they need, and a payoff of those.

An engine that can give bonds at the fixing needs to know no more. A closed form for one kind is a short cut.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self, TypeAlias

import numpy as np

from ratecli.numerics.arrays import SAME_TIME, Array, Integers, Mask, Rows, floats
from ratecli.products.flows import Flows
from ratecli.records import record

LARGEST_GROWTH = 10.0
# One where a gain is positive, else zero. A grid or a tree gives its own, smoothed to suit its nodes.
Step: TypeAlias = Callable[[Array], Array]


def capped_growth(starts: Array, ends: Array) -> Array:
    """The ratio of two bonds. Its mean under a lognormal rate is infinite, through rates that never occur."""
    return floats(np.minimum(starts / np.maximum(ends, 1e-100), LARGEST_GROWTH))


@record
class Coupons(Rows, ABC):
    """Each is known at its `fixing`, and pays `size` times its payoff. `owner` groups them, in order of time."""

    owner: Integers
    fixing: Array
    payment: Array
    size: Array

    @abstractmethod
    def bonds(self) -> tuple[Array, Array]:
        """When each bond is looked at, and when it matures. One that has matured has been rolled up since."""

    @abstractmethod
    def payoff(self, bonds: Array, step: Step) -> Array:
        """From (bonds, states) to (coupons, states)."""

    def __len__(self) -> int:
        return len(self.owner)

    def scaled(self, factor: float) -> Self:
        return replace(self, size=factor * self.size)


@record
class ForwardCoupons(Coupons):
    """Each pays `constant` + `slope` × growth, if the log of that growth lies from `low` to `high`.

    The growth is the discount curve's from `start` to `end`. So these are caplets, floorlets, the days of a range
    accrual, and rates that are paid in arrears.
    """

    start: Array
    end: Array
    constant: Array
    slope: Array
    low: Array
    high: Array

    def bonds(self) -> tuple[Array, Array]:
        if (self.start == self.fixing).all():
            return self.fixing, self.end
        return np.tile(self.fixing, 2), np.append(self.end, self.start)

    def payoff(self, bonds: Array, step: Step) -> Array:
        falls = bonds if len(bonds) == len(self) else bonds[: len(self)] / np.maximum(bonds[len(self) :], 1e-100)
        below_high, below_low = (step(falls - np.exp(-bound.clip(-5, 50))[:, None]) for bound in (self.high, self.low))
        below_high[self.high == np.inf], below_low[self.low == -np.inf] = 1.0, 0.0
        amounts = self.constant[:, None]
        if self.slope.any():
            is_early = (self.payment < self.end - SAME_TIME)[:, None]
            amounts = amounts + self.slope[:, None] / np.maximum(falls, np.where(is_early, 1 / LARGEST_GROWTH, 1e-100))
        return floats(amounts * (below_high - below_low))


class CompoundedCoupons(ForwardCoupons):
    """Coupons on an overnight rate compounded in arrears, which depends on the path. Each is fixed at its end."""

    def bonds(self) -> tuple[Array, Array]:
        return np.tile(self.end, 2), np.append(self.end, self.start)


@record
class ForwardRates(Rows):
    """`scale` × growth − `offset`, where the growth is the discount curve's from `start` to `end`, seen at `fixing`."""

    fixing: Array
    start: Array
    end: Array
    scale: Array
    offset: Array


@record
class AbsoluteChanges(Coupons):
    """Each pays the distance between two rates that are set at different times, and so depends on the path."""

    now: ForwardRates
    before: ForwardRates

    def bonds(self) -> tuple[Array, Array]:
        both = self.now, self.before
        observed = np.concatenate([np.tile(rates.fixing, 2) for rates in both])
        return observed, np.concatenate([times for rates in both for times in (rates.start, rates.end)])

    def payoff(self, bonds: Array, step: Step) -> Array:
        now, before = (
            rates.scale[:, None] * starts / np.maximum(ends, 1e-200) - rates.offset[:, None]
            for rates, (starts, ends) in zip((self.now, self.before), bonds.reshape(2, 2, len(self), -1), strict=True)
        )
        return floats(np.abs(now - before))


@record
class CashSettlement(Coupons):
    """A single payment of what a swap rate is in the money, on an annuity discounted at that rate.

    The swap rate is the value of `floating` over that of `annuity`. `weights` are the fixed leg's notionals times
    accruals; `periods` counts, for each, the compounding periods of `period_length` years until it is paid.
    """

    floating: Flows
    annuity: Flows
    strike: float
    sign: float
    weights: Array
    periods: Array
    period_length: float

    def __getitem__(self, which: Mask | Integers) -> Self:
        return self

    def cash_annuity(self, rates: Array) -> Array:
        growth = np.maximum(1 + rates * self.period_length, 1e-3)
        return floats(growth[..., None] ** -self.periods @ self.weights)

    def bonds(self) -> tuple[Array, Array]:
        maturities = np.append(self.floating.times, self.annuity.times)
        return np.full(len(maturities), self.fixing[0]), maturities

    def payoff(self, bonds: Array, step: Step) -> Array:
        count = len(self.floating.times)
        floating, annuity = self.floating.amounts @ bonds[:count], self.annuity.amounts @ bonds[count:]
        rates = (floating / np.maximum(annuity, 1e-12 * annuity.max() + 1e-100))[None]
        gains = self.sign * (rates - self.strike)
        return floats(self.cash_annuity(rates) * gains * step(gains))
