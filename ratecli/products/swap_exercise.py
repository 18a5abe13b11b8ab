"""The right to enter, or to cancel, what is left of a swap."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Literal, cast

import numpy as np

from ratecli.dates.schedule import Periods, Schedule
from ratecli.dates.tenor import Point, Tenor
from ratecli.dates.timeline import Timeline
from ratecli.errors import InputError, option
from ratecli.legs.leg import Leg
from ratecli.legs.rates import Fixed
from ratecli.legs.trade import HOLDER, Exercise, Trade, within_limit
from ratecli.market.strike import ATM, Strike
from ratecli.numerics.arrays import SAME_TIME, Array, first_true
from ratecli.products.base import Coterminals, Product
from ratecli.products.leg_dates import A_FEW_DAYS
from ratecli.products.leg_terms import LegTerms


def leading_leg(legs: Sequence[Leg]) -> Leg:
    """The leg on whose periods a right falls: the first fixed one, or else the first."""
    return next((leg for leg in legs if isinstance(leg.rate, Fixed)), legs[0])


def business_days(leg: Leg, times: Array) -> Array:
    rules = cast(Schedule, leg.schedule).rules
    return times if rules.accrue_adjusted else rules.timeline.adjust(times, rules.business_day)


def earliest(time: float, point: Point, timeline: Timeline) -> float:
    """The earliest schedule date that counts as from `time` on. A tenor means its coupon date, however that rolled."""
    return time - (4 / 365 if not isinstance(point, date) and not point.days and timeline.date_of(0) else SAME_TIME)


def running_at(periods: Periods, times: Array) -> Array:
    """How far inside one of the periods each time lies; zero or less at their ends, and outside them."""
    period = periods[np.minimum(periods.end.searchsorted(times), len(periods) - 1)]
    return np.minimum(times - period.start, period.end - times)


def swap_exercise(
    trade: Trade,
    terms: Sequence[LegTerms],
    style: Literal["european", "bermudan"],
    notice: Array,
    entry: Array,
    cancels: bool,
) -> Exercise:
    """A notional that is exchanged changes hands with the right, as far as it is still outstanding."""
    within_limit(notice, "frequency")
    amounts = np.zeros(len(entry))
    for leg, own in zip(trade.legs, terms, strict=False):
        if first_true(running_at(leg.periods, entry) > A_FEW_DAYS) is not None:
            frequency = cast(Tenor, cast(Schedule, leg.schedule).rules.frequency)
            raise InputError(
                "a fixed period starts within a floating one, so the swap cannot be "
                f"{'cancelled' if cancels else 'entered'} there",
                f"Use a multiple of {frequency}, and the same stub on both legs."
                if frequency
                else "Let both legs pay on those dates.",
                option("frequency"),
            )
        if own.exchange == "both" or (own.exchange == "final" and cancels):
            periods = leg.periods
            following = periods.end.searchsorted(entry + A_FEW_DAYS)
            is_lent = (following < len(periods)) & ((periods.start[0] < entry + A_FEW_DAYS) | (own.exchange == "final"))
            amounts += (1 if cancels else -1) * is_lent * leg.notional[np.minimum(following, len(periods) - 1)]
    return Exercise(style, notice, entry, np.full(len(entry), HOLDER), entry, amounts, cancels)


def swap_coterminals(product: Product) -> Coterminals | None:
    """On the index's own conventions but for the trade's frequency, struck where the index alone would be."""
    exercise, legs = product.trade.exercise, [leg for leg in product.value.legs if leg.leg.is_interest]
    if exercise is None or exercise.style == "european":
        return None
    scheduler, frequency = product.index.scheduler, dict(product.terms.flat).get("frequency")
    if isinstance(frequency, Tenor):
        scheduler = replace(scheduler, conventions=scheduler.conventions.with_frequency(frequency))
    strike = ATM
    if len(legs) == 2 and isinstance(legs[0].leg.rate, Fixed) != isinstance(legs[1].leg.rate, Fixed):
        fixed, floating = sorted(legs, key=lambda leg: not isinstance(leg.leg.rate, Fixed))
        rate, spread, gearing = (
            _mean(values, leg.annuities)
            for values, leg in ((fixed.rate, fixed), (floating.leg.spread, floating), (floating.leg.gearing, floating))
        )
        strike = Strike((rate - spread) / gearing, relative=False) if gearing > 0 else ATM
    return Coterminals(
        scheduler, exercise.entry, cast(Schedule, leading_leg(product.trade.legs).schedule).spans, strike
    )


def _mean(values: Array | float, weights: Array) -> float:
    """Exact for a value that does not step."""
    values = np.broadcast_to(values, len(weights))
    return float(values @ weights / weights.sum() if np.ptp(values) and weights.sum() else values[0])
