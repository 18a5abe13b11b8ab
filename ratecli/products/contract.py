"""What a product pays, in the few shapes that engines know. Times are years; there are no dates here.

The model drives the discount curve alone. The ratio of the two curves and the discounting over a payment
lag keep today's values, so a floating coupon is two fixed flows and a swaption an option on fixed flows.
"""

from dataclasses import dataclass

import numpy as np

from ratecli.market.curve import Curve
from ratecli.market.legs import Caps, FloatingLeg, Leg, Swaps, Swaptions
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats, row_starts


@dataclass(frozen=True)
class Flows:
    """Fixed amounts, ragged with a row per instrument, in order of time."""

    owner: Integers
    times: Array
    amounts: Array

    @classmethod
    def netted(cls, *parts: "Flows") -> "Flows":
        """The parts together, with one flow per row and time."""
        owner = np.concatenate([part.owner for part in parts])
        times = np.concatenate([part.times for part in parts])
        amounts = np.concatenate([part.amounts for part in parts])
        order = np.lexsort((times, owner))
        owner, times, amounts = owner[order], times[order], amounts[order]
        first = np.flatnonzero(row_starts(owner) | (np.diff(times, prepend=0.0) > SAME_TIME))
        return cls(owner[first], times[first], np.add.reduceat(amounts, first))

    @classmethod
    def of(cls, times: Array, amounts: Array) -> "Flows":
        return cls(np.zeros(len(times), dtype=np.int64), times, amounts)

    def scaled(self, factors: Array) -> "Flows":
        return Flows(self.owner, self.times, self.amounts * factors[self.owner])

    def value(self, curve: Curve) -> float:
        return float(self.amounts @ curve.discount(self.times))


@dataclass(frozen=True)
class EuropeanOptions:
    """Each is the right, at its expiry, to receive its row of flows."""

    expiry: Array
    flows: Flows


@dataclass(frozen=True)
class Caplets:
    """Each pays max(sign·(scale·growth − strike), 0) at `end`; ragged with a row per cap.

    The growth is the discount curve's from `start` to `end`: as seen at `fixing`, or, if `compounded`, as it turns out.
    """

    owner: Integers
    fixing: Array
    start: Array
    end: Array
    scale: Array
    strike: Array
    sign: Array
    compounded: bool


@dataclass(frozen=True)
class Contract:
    """The sum of its parts, for a long position."""

    parts: tuple[Flows | EuropeanOptions | Caplets, ...]

    @property
    def has_options(self) -> bool:
        return not all(isinstance(part, Flows) for part in self.parts)

    def value_without_options(self, curve: Curve) -> float:
        return sum(part.value(curve) for part in self.parts if isinstance(part, Flows))


def coupon_flows(leg: Leg, rates: Array, discount: Curve) -> Flows:
    """A fixed rate for each row of the leg."""
    periods = leg.periods
    return Flows(periods.owner, periods.end, rates[periods.owner] * leg.annuities / discount.discount(periods.end))


def floating_flows(leg: FloatingLeg, discount: Curve) -> tuple[Flows, Flows]:
    periods, repaid = leg.periods, leg.notional * leg.discount
    return (
        Flows(periods.owner, periods.start, repaid * leg.growth / discount.discount(periods.start)),
        Flows(periods.owner, periods.end, -repaid / discount.discount(periods.end)),
    )


def swap_flows(swaps: Swaps, rates: Array, signs: Array, discount: Curve) -> Flows:
    """A sign of +1 pays the fixed rate."""
    legs = *floating_flows(swaps.floating, discount), coupon_flows(swaps.fixed, -rates, discount)
    return Flows.netted(*legs).scaled(signs)


def swaption_options(swaptions: Swaptions, strikes: Array, signs: Array, discount: Curve) -> EuropeanOptions:
    return EuropeanOptions(swaptions.expiry, swap_flows(swaptions.swaps, strikes, signs, discount))


def caplets(caps: Caps, strikes: Array, signs: Array, discount: Curve) -> Caplets:
    """Strikes and signs are given for each caplet."""
    leg, periods = caps.leg, caps.leg.periods
    size = leg.notional * leg.discount / discount.discount(periods.end)
    scale = size * leg.growth / discount.growth(periods.start, periods.end)
    strike = floats(size * (1 + strikes * periods.accrual))
    return Caplets(periods.owner, caps.fixing, periods.start, periods.end, scale, strike, signs, caps.overnight)
