"""Swaps and caplets with today's forward rates, many at once. Notionals are one unless given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecli.dates.schedule import Periods, Spans
from ratecli.dates.tenor import Tenor
from ratecli.market.index import Index
from ratecli.numerics.arrays import Array, floats, row_starts, sum_by
from ratecli.numerics.option_formulas import OptionStrips


@dataclass(frozen=True)
class Leg:
    """Periods, each with its notional and the discount factor of its payment."""

    periods: Periods
    notional: Array
    discount: Array

    @property
    def annuities(self) -> Array:
        """The value of a rate of one over each period."""
        return self.notional * self.periods.accrual * self.discount

    @property
    def annuity(self) -> Array:
        return sum_by(self.periods.owner, self.annuities)


@dataclass(frozen=True)
class FloatingLeg(Leg):
    growth: Array

    @property
    def forwards(self) -> Array:
        return (self.growth - 1) / self.periods.accrual

    @property
    def value(self) -> Array:
        return sum_by(self.periods.owner, self.notional * (self.growth - 1) * self.discount)

    @property
    def par_rate(self) -> Array:
        return self.value / self.annuity


def fixed_leg(index: Index, periods: Periods) -> Leg:
    return Leg(periods, np.ones(len(periods)), index.discount.discount(periods.payment))


def floating_leg(index: Index, periods: Periods) -> FloatingLeg:
    growth = index.projection.growth(periods.start, periods.end)
    return FloatingLeg(periods, np.ones(len(periods)), index.discount.discount(periods.payment), growth)


@dataclass(frozen=True)
class Swaps:
    fixed: Leg
    floating: FloatingLeg

    @classmethod
    def over(cls, index: Index, spans: Spans) -> "Swaps":
        fixed, floating = index.scheduler.legs(spans)
        return cls(fixed_leg(index, fixed), floating_leg(index, floating))

    @cached_property
    def par_rate(self) -> Array:
        return self.floating.value / self.fixed.annuity


@dataclass(frozen=True)
class Swaptions:
    expiry: Array
    swaps: Swaps

    @classmethod
    def into(cls, index: Index, expiries: Array, tenors: Sequence[Tenor]) -> "Swaptions":
        scheduler = index.scheduler
        return cls(expiries, Swaps.over(index, scheduler.spans(scheduler.settlement(expiries), tenors)))

    def strips(self, strikes: Array, signs: Array) -> OptionStrips:
        owner = np.arange(len(strikes))
        return OptionStrips(owner, self.swaps.par_rate, strikes, self.swaps.fixed.annuity, self.expiry, signs)


@dataclass(frozen=True)
class Caps:
    """`fixing` is when a term rate is set; an overnight rate compounds on to its period's end."""

    leg: FloatingLeg
    fixing: Array
    overnight: bool

    @classmethod
    def over(cls, index: Index, spans: Spans, frequency: Tenor | None = None) -> "Caps":
        """A cap with no caplet left has no row in the result."""
        scheduler, rules = index.scheduler, index.conventions
        periods = scheduler.periods(spans, frequency or rules.caplet_frequency, rules.float_day_count)
        if not rules.overnight:
            # The first rate of a cap that starts at spot is set today, and is no option.
            periods = periods[~(row_starts(periods.owner) & (periods.start == scheduler.spot))]
        fixing = periods.start if rules.overnight else scheduler.fixing(periods.start)
        return cls(floating_leg(index, periods), fixing, rules.overnight)

    def with_notional(self, notional: Array) -> "Caps":
        return replace(self, leg=replace(self.leg, notional=notional))

    @property
    def variance_time(self) -> Array:
        """An overnight rate's vol fades linearly to zero over its period."""
        if not self.overnight:
            return np.maximum(self.fixing, 0.0)
        start, end = self.leg.periods.start, self.leg.periods.end
        begun = np.maximum(start, 0.0)
        return floats(begun + np.maximum(end - begun, 0.0) ** 3 / (3 * (end - start) ** 2))

    def strips(self, strikes: Array, signs: Array) -> OptionStrips:
        leg, owner = self.leg, self.leg.periods.owner
        return OptionStrips(owner, leg.forwards, strikes[owner], leg.annuities, self.variance_time, signs[owner])
