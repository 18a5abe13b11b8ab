"""A trade: its legs, its fees, and any right to enter or cancel those legs."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ratecli import limits
from ratecli.errors import InputError, option
from ratecli.legs.leg import Leg
from ratecli.legs.rates import term_fixings
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, Rows
from ratecli.records import record

HOLDER, ISSUER = 1.0, -1.0
# A right that holds at every moment is laid out on this many steps, which engines thin out by halves.
AMERICAN_STEPS = 256


@record
class Exercise(Rows):
    """A row for each date on which a right may be used; at most one is. `sides` says whose right each is.

    It is decided at `notice`. It enters, or `cancels`, what is paid after `entry`, and the holder then receives
    `amounts` at `paid`: a strike, or a call price. A bond changes hands `with_accrued` interest, so the running coupon
    goes with it. A `cash_settled` swaption pays on the par-yield annuity, whose periods are that many years long.
    """

    style: Literal["european", "bermudan", "american"]
    notice: Array
    entry: Array
    sides: Array
    paid: Array
    amounts: Array
    cancels: bool = False
    with_accrued: bool = False
    cash_settled: float | None = None

    def date_of(self, leg: Leg) -> Integers:
        """For each coupon, the last date whose right still takes it in; −1 if none does."""
        periods = leg.periods
        if self.with_accrued:
            return self.entry.searchsorted(periods.end - SAME_TIME) - 1
        if not leg.is_interest:
            return self.paid.searchsorted(periods.due - SAME_TIME) - 1
        # By its middle, a period is on the right side of a date that another leg adjusts differently.
        return self.entry.searchsorted((periods.start + periods.end) / 2) - 1


def within_limit(dates: Array, name: str) -> Array:
    """Each date values all the flows after it, so the work grows with the square of their number."""
    if len(dates) > limits.EXERCISE_DATES:
        raise InputError(f"a trade may have {limits.EXERCISE_DATES:,} exercise dates", "Use fewer.", option(name))
    return dates


@record
class Trade:
    """All that the long side pays and receives, past and future. It is discounted on the curve named `discount`.

    `fees` are paid whatever is exercised. A trade without an exercise may hold `count` trades at once, as rows.
    """

    discount: str
    legs: tuple[Leg, ...]
    exercise: Exercise | None = None
    fees: Leg | None = None
    count: int = 1

    @property
    def has_options(self) -> bool:
        return self.exercise is not None or any(leg.has_options and leg.is_unpaid.any() for leg in self.legs)

    @property
    def all_legs(self) -> tuple[Leg, ...]:
        return self.legs if self.fees is None else (*self.legs, self.fees)

    def horizons(self) -> Array:
        """For each row, the last time that bears on its value."""
        last = np.zeros(self.count)
        for leg in self.all_legs:
            np.maximum.at(last, leg.periods.owner, np.maximum(leg.periods.payment, leg.periods.end))
            for term in term_fixings(leg.rate):
                period = getattr(leg.rate, "period", slice(None))
                np.maximum.at(last, leg.periods.owner[period], term.end)
        return last

    def exercised(self, date: int) -> "Trade":
        """What is left once the right of that date has been used."""
        exercise = self._exercise
        legs = [leg.only((exercise.date_of(leg) >= date) != exercise.cancels) for leg in self.legs]
        if exercise.amounts[date]:
            label = "strike" if exercise.with_accrued and not exercise.cancels else "principal"
            amount = Leg.of_amounts(label, exercise.paid[[date]], exercise.amounts[[date]])
            legs.insert(len(legs) * exercise.cancels, amount)
        return replace(self, legs=tuple(legs), exercise=None)

    def unexercised(self) -> "Trade":
        """What is left if no right is ever used."""
        return replace(self, legs=self.legs if self._exercise.cancels else (), exercise=None)

    def without_past_rights(self) -> "Trade":
        exercise = self._exercise
        if not (to_come := exercise.notice > -SAME_TIME).any():
            return self.unexercised()
        exercise = exercise if to_come.all() else exercise[to_come]
        legs = self.legs if exercise.cancels else tuple(leg.only(exercise.date_of(leg) >= 0) for leg in self.legs)
        return replace(self, legs=legs, exercise=exercise)

    @property
    def _exercise(self) -> Exercise:
        if self.exercise is None:
            raise TypeError("the trade holds no right")
        return self.exercise
