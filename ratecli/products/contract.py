"""What a product pays, in the few shapes that engines know. Times are years; there are no dates here.

The model drives the discount curve alone. The ratio of the two curves and the discounting over a payment
lag keep today's values, so a floating coupon is two fixed flows and a swaption an option on fixed flows.
"""

from typing import TypeAlias, cast

import numpy as np

from ratecli.market.curve import Curve
from ratecli.market.legs import Caps, FloatingLeg, Leg, Swaps, Swaptions
from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.products.flows import Flows
from ratecli.products.rights import ExerciseSchedule, RangeCoupons, VolCoupons
from ratecli.records import record


@record
class EuropeanOptions:
    """Each is the right, at its expiry, to receive its row of flows."""

    expiry: Array
    flows: Flows


class ZeroBondOptions(EuropeanOptions):
    """Each row has two flows: the strike, and the bond's repayment."""


@record
class Caplets:
    """Each pays max(sign·(scale·growth − strike), 0) at `end`; ragged with a row per cap.

    The growth is the discount curve's from `start` to `end`: as seen at `fixing`.
    """

    owner: Integers
    fixing: Array
    start: Array
    end: Array
    scale: Array
    strike: Array
    sign: Array

    def as_options(self) -> EuropeanOptions:
        """A row for each caplet."""
        times, amounts = floats([self.start, self.end]).T, (self.sign * floats([self.scale, -self.strike])).T
        return EuropeanOptions(self.fixing, Flows(np.arange(times.size) // 2, times.ravel(), amounts.ravel()))


class CompoundedCaplets(Caplets):
    """On the growth as it turns out, which depends on the path."""


@record
class CashSwaption:
    """Pays, at `settlement`, what the swap rate at `expiry` is in the money, on an annuity discounted at that rate.

    The swap rate is the value of `floating` over that of `annuity`. `coupons` are the fixed leg's notionals times
    accruals; `periods` counts, for each, the compounding periods of `period_length` years until it is paid.
    """

    expiry: float
    settlement: float
    floating: Flows
    annuity: Flows
    strike: float
    sign: float
    coupons: Array
    periods: Array
    period_length: float

    def cash_annuity(self, rates: Array) -> Array:
        growth = np.maximum(1 + rates * self.period_length, 1e-3)
        return floats(growth[..., None] ** -self.periods @ self.coupons)

    def payoff(self, rates: Array) -> Array:
        return self.cash_annuity(rates) * np.maximum(self.sign * (rates - self.strike), 0.0)


@record
class FuturesPayoff:
    """Worth `constant` + `scale` × the expected growth of one period, undiscounted: gains are settled daily.

    The growth is as seen at `fixing`.
    """

    fixing: float
    start: float
    end: float
    scale: float
    constant: float


class CompoundedFuturesPayoff(FuturesPayoff):
    """On the growth as it turns out, which depends on the path."""


Part: TypeAlias = (
    Flows | EuropeanOptions | Caplets | CashSwaption | FuturesPayoff | RangeCoupons | VolCoupons | ExerciseSchedule
)


@record
class Contract:
    """The sum of its parts, for a long position."""

    parts: tuple[Part, ...]

    @property
    def is_fixed_flows(self) -> bool:
        """If so, its value depends on the discount curve alone."""
        return all(isinstance(part, Flows) for part in self.parts)

    @property
    def rights(self) -> ExerciseSchedule | None:
        return next((part for part in self.parts if isinstance(part, ExerciseSchedule)), None)

    def discounted(self, spread: float) -> "Contract":
        """With a continuous spread on the discount curve. Only for fixed flows and rights to them."""
        return Contract(tuple(cast(Flows | ExerciseSchedule, part).discounted(spread) for part in self.parts))

    def value_of_flows(self, curve: Curve) -> float:
        return sum((part.value(curve) for part in self.parts if isinstance(part, Flows)), 0.0)


def coupon_flows(leg: Leg, rates: Array, discount: Curve) -> Flows:
    """A fixed rate for each row of the leg."""
    owner, ends = leg.periods.owner, np.maximum(leg.periods.end, 0.0)
    return Flows(owner, ends, rates[owner] * leg.annuities / discount.discount(ends))


def floating_flows(leg: FloatingLeg, discount: Curve) -> tuple[Flows, Flows]:
    owner, repaid = leg.periods.owner, leg.notional * leg.discount
    return (
        Flows(owner, leg.first, repaid * leg.growth / discount.discount(leg.first)),
        Flows(owner, leg.last, -repaid / discount.discount(leg.last)),
    )


def swap_flows(swaps: Swaps, rates: Array, signs: Array, discount: Curve, spread: float = 0.0) -> Flows:
    """A sign of +1 pays the fixed rate."""
    legs = [*floating_flows(swaps.floating, discount), coupon_flows(swaps.fixed, -rates, discount)]
    if spread:
        legs.append(coupon_flows(swaps.floating, np.full(len(rates), spread), discount))
    return Flows.netted(*legs).scaled(signs)


def swaption_options(swaptions: Swaptions, strikes: Array, signs: Array, discount: Curve) -> EuropeanOptions:
    return EuropeanOptions(swaptions.expiry, swap_flows(swaptions.swaps, strikes, signs, discount))


def caplets(caps: Caps, strikes: Array, signs: Array, discount: Curve) -> Caplets:
    """Strikes and signs are given for each caplet."""
    leg, periods = caps.leg, caps.leg.periods
    size = leg.notional * leg.discount / discount.discount(leg.last)
    scale = size * leg.growth / discount.growth(leg.first, leg.last)
    strike = floats(size * (1 + strikes * periods.accrual))
    kind = CompoundedCaplets if caps.overnight else Caplets
    return kind(periods.owner, caps.fixing, leg.first, leg.last, scale, strike, signs)
