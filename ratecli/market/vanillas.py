"""The swaps, swaptions and caps on an index's own conventions, many at once and on a notional of one."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ratecli.dates.schedule import Periods, Spans
from ratecli.dates.tenor import Tenor
from ratecli.legs.leg import Leg
from ratecli.legs.rates import Fixed, Overnight, Term, plain_rate
from ratecli.market.index import Index
from ratecli.market.valuation import LegValue, Projection, TradeValue
from ratecli.numerics.arrays import Array, Mask, floats, row_starts
from ratecli.numerics.option_formulas import OptionStrips
from ratecli.records import record


def _floating_leg(index: Index, periods: Periods) -> Leg:
    return Leg("floating", periods, np.ones(len(periods)), plain_rate(index.rate_index, periods))


@record
class Swaps:
    """Their fixed legs pay a rate of one."""

    value: TradeValue

    @classmethod
    def over(cls, index: Index, spans: Spans) -> "Swaps":
        return cls.of(index, *index.scheduler.swap_periods(spans))

    @classmethod
    def of(cls, index: Index, fixed: Periods, floating: Periods) -> "Swaps":
        ones = np.ones(len(fixed))
        legs = Leg("fixed", fixed, ones, Fixed(ones)), _floating_leg(index, floating)
        return cls(Projection(legs, index.discount_name, {index.name: index}).on(index.curves))

    def on(self, index: Index) -> "Swaps":
        """On the same index in another market."""
        return Swaps(self.value.projection.on(index.curves))

    @property
    def fixed(self) -> LegValue:
        return self.value.legs[0]

    @property
    def floating(self) -> LegValue:
        return self.value.legs[1]

    @cached_property
    def annuity(self) -> Array:
        return self.fixed.by_trade(self.fixed.annuities)

    @cached_property
    def par_rate(self) -> Array:
        return self.floating.by_trade(self.floating.present_value) / self.annuity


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
        return OptionStrips(owner, self.swaps.par_rate, strikes, self.swaps.annuity, self.expiry, signs)


def is_caplet(leg: Leg, spot: float) -> Mask:
    """The first term rate of a cap that starts at spot is set today, and is no option. An agreed one stays."""
    periods, rate = leg.periods, leg.rate
    if not isinstance(rate, Term) or rate.agreed is not None:
        return np.ones(len(periods), dtype=bool)
    return np.asarray(~(row_starts(periods.owner) & (periods.start == spot) & (rate.start == spot)))


@record
class Caps:
    """Options on the rates of a floating leg."""

    leg: LegValue

    @classmethod
    def over(cls, index: Index, spans: Spans) -> "Caps":
        """A cap with no caplet left has no row in the result."""
        scheduler, rules = index.scheduler, index.conventions
        leg = _floating_leg(index, scheduler.schedule(spans, rules.caplet_frequency, rules.float_day_count).periods())
        projection = Projection([leg.only(is_caplet(leg, scheduler.spot))], index.discount_name, {index.name: index})
        return cls(projection.on(index.curves).legs[0])

    @property
    def overnight(self) -> bool:
        return isinstance(self.leg.leg.rate, Overnight)

    @property
    def par_rate(self) -> Array:
        """Of the index."""
        leg = self.leg
        return leg.by_trade(leg.annuities * leg.rates.forward) / leg.by_trade(leg.annuities)

    @cached_property
    def open_span(self) -> tuple[Array, Array]:
        """From when to when each rate's growth is still to be observed."""
        rate, growth = self.leg.leg.rate, self.leg.coupons.rates.growths[0]
        if not (isinstance(rate, Overnight) and (rate.lookback or rate.lockout)):
            return growth.first, growth.last
        first, last = (np.maximum(rate.observed(times), 0.0) for times in (growth.first, rate.end))
        return np.where(growth.first < growth.last, first, last), last

    @cached_property
    def fixing(self) -> Array:
        """When a term rate is set, or an overnight rate begins to compound."""
        rate, (first, last) = self.leg.leg.rate, self.open_span
        return np.where(first < last, np.maximum(rate.fixing, 0.0), 0.0) if isinstance(rate, Term) else first

    @property
    def variance_time(self) -> Array:
        """An overnight rate's vol fades linearly to zero over its period."""
        rate, (first, last) = self.leg.leg.rate, self.open_span
        if not isinstance(rate, Overnight):
            return self.fixing
        start, end = rate.observed(rate.start), rate.observed(rate.end)
        begun = np.maximum(start, 0.0)
        return floats((first < last) * (begun + (end - begun) ** 3 / (3 * np.maximum(end - start, 1e-9) ** 2)))

    def strips(self, strikes: Array, signs: Array) -> OptionStrips:
        leg, owner = self.leg, self.leg.periods.owner
        return OptionStrips(owner, leg.rates.forward, strikes[owner], leg.annuities, self.variance_time, signs[owner])
