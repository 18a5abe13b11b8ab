"""What a trade pays, in the few shapes that engines know. Times are years; there are no dates here.

The model drives the discount curve alone. The ratio of the two curves and the discounting over a payment
lag keep today's values, so a floating coupon is two fixed flows and a swaption an option on fixed flows.
"""

from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from ratecli.legs.trade import HOLDER
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.products.coupons import Coupons
from ratecli.products.flows import Flows
from ratecli.records import record

# The side of a date on which nobody has a choice.
OBLIGATION = 0.0
Owned = TypeVar("Owned", Flows, Coupons)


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

    The growth is the discount curve's from `start` to `end`, as seen at `fixing`. Most models have a formula for these.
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
    """Caplets on an overnight rate compounded in arrears."""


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
    """A future on an overnight rate compounded in arrears."""


@record
class ExerciseSchedule:
    """Dates on at most one of which a right is used: by the holder to gain value, by the issuer to take it.

    Using the right of date j gives the holder the `fees` of row j, and the `underlying` and `coupons` of rows j and
    later. For a call, that is the call price less all that the bond would still have paid. `continuous` dates
    stand in for a right that holds at every moment, and are evenly spaced in the root of time.
    """

    times: Array
    sides: Array
    fees: Flows
    underlying: Flows
    coupons: tuple[Coupons, ...] = ()
    continuous: bool = False

    @classmethod
    def european(cls, expiry: float, flows: Flows) -> "ExerciseSchedule":
        return cls(floats([expiry]), floats([HOLDER]), Flows.of(flows.times, flows.amounts), Flows.none())

    def flows_at(self, date: int) -> Flows:
        """All the fixed flows that using this date's right brings."""
        parts = self.fees[self.fees.owner == date], self.underlying[self.underlying.owner >= date]
        return Flows.netted(*(Flows.of(part.times, part.amounts) for part in parts))

    def coupons_of(self, date: int) -> list[Coupons]:
        """Those of this date's row alone."""
        return [each[own] for each in self.coupons if (own := each.owner == date).any()]

    def only(self, dates: Integers) -> "ExerciseSchedule":
        """With just these dates, in rising order."""

        def renumbered(part: Owned) -> Owned:
            part = part[part.owner >= dates[0]]
            return replace(part, owner=dates.searchsorted(part.owner, "right") - 1)

        fees = renumbered(self.fees[np.isin(self.fees.owner, dates)])
        coupons = tuple(filter(len, map(renumbered, self.coupons)))
        return ExerciseSchedule(self.times[dates], self.sides[dates], fees, renumbered(self.underlying), coupons)

    def thinned(self, steps: int) -> "ExerciseSchedule":
        """A continuous right on fewer dates. `steps` must divide its number of steps."""
        return self.only(np.arange(0, len(self.times), (len(self.times) - 1) // steps))


Part: TypeAlias = Flows | Coupons | EuropeanOptions | Caplets | FuturesPayoff | ExerciseSchedule


def times_of(part: Part) -> tuple[Array, Array]:
    """The times at which it looks at the curve, and the maturities that it looks at."""
    match part:
        case Flows():
            return part.times, part.times
        case EuropeanOptions():
            return part.expiry, part.flows.times
        case Caplets() | FuturesPayoff():
            return floats(part.fixing).ravel(), np.append(part.start, part.end)
        case Coupons():
            observed, maturities = part.bonds()
            return np.append(part.fixing, np.minimum(observed, maturities)), np.append(maturities, part.payment)
    own = part.times, np.append(part.fees.times, part.underlying.times)
    observed, maturities = map(np.concatenate, zip(own, *map(times_of, part.coupons), strict=True))
    return observed, maturities


@record
class Contract:
    """The sum of its parts, for a long position."""

    parts: tuple[Part, ...]

    @property
    def is_fixed_flows(self) -> bool:
        """If so, its value depends on the discount curve alone."""
        return all(isinstance(part, Flows) for part in self.parts)

    @property
    def exercise(self) -> ExerciseSchedule | None:
        return next((part for part in self.parts if isinstance(part, ExerciseSchedule)), None)

    @property
    def held(self) -> "Contract":
        """What is paid if no right is used."""
        return Contract(tuple(part for part in self.parts if not isinstance(part, ExerciseSchedule)))

    @property
    def kinds(self) -> set[type]:
        """Of its parts, and of the coupons that an exercise enters or cancels. An engine must know them all."""
        return set(map(type, [*self.parts, *(self.exercise.coupons if self.exercise else ())]))

    def value_of_flows(self, curve: Curve) -> float:
        return sum((part.value(curve) for part in self.parts if isinstance(part, Flows)), 0.0)
