"""Contract parts beyond fixed flows and European options: coupons that depend on rates, and early exercise."""

from dataclasses import fields, replace

import numpy as np

from ratecli import limits
from ratecli.errors import InputError, option
from ratecli.numerics.arrays import Array, Integers, Mask, floats
from ratecli.products.flows import Flows
from ratecli.records import record

HOLDER, ISSUER = 1.0, -1.0
# A right that holds at every moment is laid out on this many steps, which engines thin out by halves.
AMERICAN_STEPS = 256


def within_limit(dates: Array, name: str) -> Array:
    """Each date values all the flows after it, so the work grows with the square of their number."""
    if len(dates) > limits.EXERCISE_DATES:
        raise InputError(f"a trade may have {limits.EXERCISE_DATES:,} exercise dates", "Use fewer.", option(name))
    return dates


@record
class RangeCoupons:
    """Each pays `amount` at `payment` if, at `observed`, ln(1/P(observed, end)) lies from `low` to `high`.

    In order of time; `owner` numbers the coupon periods.
    """

    owner: Integers
    observed: Array
    end: Array
    low: Array
    high: Array
    payment: Array
    amount: Array

    def __getitem__(self, which: Mask) -> "RangeCoupons":
        return RangeCoupons(*(getattr(self, field.name)[which] for field in fields(self)))


@record
class VolCoupons:
    """Each period but the first pays `size` × |L − the L before it| at its `end`, where L = scale·growth − offset.

    The growth is the discount curve's from `start` to `end`, as seen at `fixing`.
    """

    fixing: Array
    start: Array
    end: Array
    scale: Array
    offset: Array
    size: Array


@record
class ExerciseSchedule:
    """Dates on at most one of which a right is used: by the holder to gain value, by the issuer to take it.

    Using the right of date j gives the holder the `fees` of row j, and the `stream` and `ranges` of rows j and
    later. For a call, that is the call price less all that the bond would still have paid. `continuous` dates
    stand in for a right that holds at every moment, and are evenly spaced in the root of time.
    """

    times: Array
    sides: Array
    fees: Flows
    underlying: Flows
    ranges: RangeCoupons | None = None
    continuous: bool = False

    @classmethod
    def european(cls, expiry: float, flows: Flows) -> "ExerciseSchedule":
        return cls(floats([expiry]), floats([HOLDER]), Flows.of(flows.times, flows.amounts), Flows.none())

    def flows_at(self, date: int) -> Flows:
        """All the fixed flows that using this date's right brings."""
        parts = self.fees[self.fees.owner == date], self.underlying[self.underlying.owner >= date]
        return Flows.netted(*(Flows.of(part.times, part.amounts) for part in parts))

    def only(self, dates: Integers) -> "ExerciseSchedule":
        """With just these dates, in rising order."""

        def rows(owner: Integers) -> Integers:
            return dates.searchsorted(owner, "right") - 1

        fees, underlying = (
            self.fees[np.isin(self.fees.owner, dates)],
            self.underlying[self.underlying.owner >= dates[0]],
        )
        ranges = self.ranges and self.ranges[self.ranges.owner >= dates[0]]
        return ExerciseSchedule(
            self.times[dates],
            self.sides[dates],
            replace(fees, owner=rows(fees.owner)),
            replace(underlying, owner=rows(underlying.owner)),
            ranges and replace(ranges, owner=rows(ranges.owner)),
        )

    def thinned(self, steps: int) -> "ExerciseSchedule":
        """A continuous right on fewer dates. `steps` must divide its number of steps."""
        return self.only(np.arange(0, len(self.times), (len(self.times) - 1) // steps))

    def discounted(self, spread: float) -> "ExerciseSchedule":
        """For fixed flows, a spread on the discount curve is a factor on each amount."""
        return replace(self, fees=self.fees.discounted(spread), underlying=self.underlying.discounted(spread))
