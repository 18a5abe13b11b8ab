"""Swaps and caplets with today's forward rates, many at once. Notionals are one unless given."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ratecli.dates.schedule import Periods, Spans
from ratecli.dates.tenor import Tenor
from ratecli.market.fixings import known_part
from ratecli.market.index import Index
from ratecli.numerics.arrays import Array, floats, row_starts, sum_by
from ratecli.numerics.option_formulas import OptionStrips
from ratecli.records import record


@record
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


@record
class FloatingLeg(Leg):
    """Each period's growth is still open from `first` to `last`; the two meet once its rate is known."""

    growth: Array
    first: Array
    last: Array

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
    periods = periods.unpaid()
    return Leg(periods, np.ones(len(periods)), index.discount.discount(periods.payment))


def floating_leg(index: Index, periods: Periods) -> FloatingLeg:
    periods = periods.unpaid()
    known = known_part(periods, index.scheduler, index.fixings)
    first, last = np.maximum(known.until, 0.0), np.maximum(periods.end, 0.0)
    growth = known.growth * index.projection.growth(first, last)
    return FloatingLeg(periods, np.ones(len(periods)), index.discount.discount(periods.payment), growth, first, last)


@record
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


@record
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


@record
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
        leg = floating_leg(index, periods)
        fixing = leg.first if rules.overnight else np.maximum(scheduler.fixing(leg.periods.start), 0.0)
        return cls(leg, fixing, rules.overnight)

    @property
    def variance_time(self) -> Array:
        """An overnight rate's vol fades linearly to zero over its period."""
        if not self.overnight:
            return self.fixing
        start, end = self.leg.periods.start, self.leg.periods.end
        begun = np.maximum(start, 0.0)
        still_open = self.leg.first < self.leg.last
        return floats(still_open * (begun + (end - begun) ** 3 / (3 * (end - start) ** 2)))

    def strips(self, strikes: Array, signs: Array) -> OptionStrips:
        leg, owner = self.leg, self.leg.periods.owner
        return OptionStrips(owner, leg.forwards, strikes[owner], leg.annuities, self.variance_time, signs[owner])
