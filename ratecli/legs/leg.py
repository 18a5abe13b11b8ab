"""A leg: a row for each coupon. It is ragged, so that one trade's leg and those of a whole book are the same type."""

from dataclasses import replace
from enum import Enum

import numpy as np

from ratecli.dates.schedule import Periods, Schedule
from ratecli.errors import NOWHERE, Place
from ratecli.legs.rates import AbsoluteChange, Amount, Compounded, InRange, Overnight, Rate
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, Mask, Rows, row_ends, row_starts
from ratecli.records import record

FEE = "fee"


class Settlement(Enum):
    # On the payment date.
    PAID = "paid"
    # At the period's start, discounted at the rate just fixed, as an FRA is.
    DISCOUNTED = "discounted"
    # Day by day as the rate moves, as a future is.
    MARGINED = "margined"


@record
class Leg(Rows):
    """Each coupon is notional × accrual × min(cap, max(floor, gearing × rate + spread)). What is received is positive.

    `periods.owner` numbers the trades, and `number` is the leg's within its trade. `label` names its cash flows.
    """

    label: str
    periods: Periods
    notional: Array
    rate: Rate
    gearing: Array | float = 1.0
    spread: Array | float = 0.0
    floor: Array | float | None = None
    cap: Array | float | None = None
    settlement: Settlement = Settlement.PAID
    number: int = 1
    schedule: Schedule | None = None
    place: Place = NOWHERE

    @classmethod
    def of_amounts(cls, label: str, times: Array, amounts: Array, owner: Integers | None = None) -> "Leg":
        """Payments that are no interest."""
        owner = np.zeros(len(times), dtype=np.int64) if owner is None else owner
        return cls(label, Periods(owner, times, times, times, times, np.ones(len(times))), amounts, Amount())

    @property
    def is_interest(self) -> bool:
        return not isinstance(self.rate, Amount)

    @property
    def is_fee(self) -> bool:
        return self.label == FEE

    @property
    def has_options(self) -> bool:
        return self.floor is not None or self.cap is not None or isinstance(self.rate, InRange | AbsoluteChange)

    @property
    def is_unpaid(self) -> Mask:
        """A payment due today counts as made. An FRA is still live on the day that it starts."""
        return self.periods.payment > (-SAME_TIME if self.settlement is Settlement.DISCOUNTED else SAME_TIME)

    def only(self, which: Mask) -> "Leg":
        return self if which.all() else self[which]

    def scaled(self, factor: float) -> "Leg":
        return replace(self, notional=factor * self.notional)

    def accrued_by(self, time: float) -> "Leg":
        """The coupons that have begun by then, cut short there. One that has ended counts whole."""
        leg = self[(self.periods.start < time - SAME_TIME) & self.is_interest]
        if not len(leg.periods):
            return leg
        rate = leg.rate
        if isinstance(rate, Overnight):
            rate = rate.until(np.minimum(leg.periods.end, time))
        elif isinstance(rate, Compounded):
            begun = rate.resets.start < time - SAME_TIME
            resets = leg._cut(rate.resets[begun], time)
            rate = replace(rate, fixings=rate.fixings[begun], period=rate.period[begun], resets=resets)
        return replace(leg, periods=leg._cut(leg.periods, time), rate=rate)

    def _cut(self, periods: Periods, time: float) -> Periods:
        end = np.minimum(periods.end, time)
        if self.schedule is None:
            return replace(
                periods, end=end, accrual=periods.accrual * (end - periods.start) / (periods.end - periods.start)
            )
        return replace(periods, end=end, accrual=self.schedule.accrued_fraction(periods, end))

    def principal(self, with_initial: bool) -> "Leg":
        """The notional as it is lent and repaid: each step's difference with its coupon, and the rest at the end."""
        periods, notional = self.periods, self.notional
        amounts = notional - np.where(row_ends(periods.owner), 0.0, np.roll(notional, -1))
        owner, dates = periods.owner, [periods.end, periods.due, periods.payment]
        if with_initial:
            first = np.flatnonzero(row_starts(owner))
            lent = periods.start[first]
            if self.schedule:
                lent = self.schedule.rules.timeline.adjust(lent, self.schedule.rules.business_day)
            owner, amounts = np.insert(owner, first, owner[first]), np.insert(amounts, first, -notional[first])
            dates = [np.insert(each, first, lent) for each in dates]
        end, due, payment = dates
        periods = Periods(owner, end, end, due, payment, np.ones(len(owner)))
        return Leg("principal", periods, amounts, Amount(), number=self.number, place=self.place).only(amounts != 0)
