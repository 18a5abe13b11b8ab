"""A floating leg's observations of its index, from its terms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ratecli.dates.schedule import Periods, Schedule
from ratecli.dates.scheduler import lengths
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.legs.rates import Compounded, Compounding, Overnight, Rate, RateIndex, Term
from ratecli.numerics.arrays import Array, Integers, row_starts
from ratecli.products.leg_dates import A_WEEK
from ratecli.products.leg_terms import LegTerms


def floating_rate(legs: Sequence[LegTerms], index: RateIndex, schedule: Schedule, periods: Periods) -> Rate:
    leg, conventions = legs[0], index.scheduler.conventions
    _check_kind(legs, index)
    if conventions.overnight:
        rate = Overnight.over(
            index, periods, leg.averaging == "simple", leg.lookback, leg.observation_shift, leg.lockout
        )
        return rate if rate.shift else replace(rate, accrual=_index_accrual(index, schedule, periods))
    frequency = schedule.rules.frequency
    has_tenor = conventions.has_own_tenor and not (leg.over_the_period and leg.frequency is None)
    tenor = conventions.float_frequency if has_tenor else frequency
    if tenor is None or (frequency and frequency.years <= tenor.years + A_WEEK):
        is_shorter = bool(tenor and frequency and frequency.years < tenor.years - A_WEEK)
        return _fixings(legs, index, schedule, periods, tenor, is_shorter)
    period, resets = _resets(schedule, periods, tenor)
    if leg.in_arrears:
        raise InputError(
            "several resets in a period are each fixed in advance", "Pay at each reset.", option("in_arrears")
        )
    method = cast(Compounding, leg.compounding or "straight")
    return Compounded(_fixings(legs, index, schedule, resets, tenor, False), period, len(periods), resets, method)


def _check_kind(legs: Sequence[LegTerms], index: RateIndex) -> None:
    leg = legs[0]
    if isinstance(leg.compounding, Tenor):
        raise InputError(
            "a frequency is for a fixed rate", "Use straight, flat or spread-exclusive.", option("compounding")
        )
    if index.scheduler.conventions.overnight:
        has_first_rate = any(each.first_rate is not None for each in legs)
        given = {"fixing_lag": leg.fixing_lag, "first_rate": has_first_rate, "compounding": leg.compounding}
        kinds, remedy = (
            "a term index, and '{}' is overnight",
            "Leave it out. Its own terms are lookback, lockout and averaging.",
        )
    else:
        given = {"lookback": leg.lookback, "lockout": leg.lockout, "averaging": leg.averaging == "simple"}
        given["observation_shift"] = leg.observation_shift
        kinds, remedy = (
            "an overnight index, and '{}' is a term index",
            "Leave it out. To fix earlier, give a fixing_lag.",
        )
    for name in (name for name, value in given.items() if value):
        raise InputError(f"this is for {kinds.format(index.name)}", remedy, option(name))
    if leg.observation_shift and not leg.lookback:
        raise InputError(
            "there is no lookback to shift by", "Give its days, as in lookback 2.", option("observation_shift")
        )


def _index_accrual(index: RateIndex, schedule: Schedule, periods: Periods) -> Array:
    day_count = index.scheduler.conventions.float_day_count
    if day_count is schedule.rules.day_count:
        return periods.accrual
    return schedule.year_fraction(day_count, periods.owner, periods.start, periods.end)


def _fixings(
    legs: Sequence[LegTerms],
    index: RateIndex,
    schedule: Schedule,
    periods: Periods,
    tenor: Tenor | None,
    is_shorter: bool,
) -> Term:
    """Each is projected over its own period, unless that `is_shorter` than the tenor or it is set in arrears."""
    leg, scheduler = legs[0], index.scheduler
    start, lag = periods.end if leg.in_arrears else periods.start, leg.fixing_lag
    lag = scheduler.conventions.spot_lag if lag is None else lag
    timeline = scheduler.fixing_timeline
    fixing = timeline.advance(start, -lag) if lag else timeline.adjust(start, "preceding")
    if leg.in_arrears and tenor is None:
        raise InputError(f"'{index.name}' has no tenor of its own to fix", "Give a frequency.", option("in_arrears"))
    if tenor and (leg.in_arrears or is_shorter):
        months, days = lengths([tenor])
        month_end = scheduler.timeline.is_month_end(start) & (not tenor.days)
        end = scheduler.timeline.adjust(scheduler.timeline.add(start, months, days, month_end))
        accrual = index.accrual(start, end)
    else:
        end, accrual = periods.end, _index_accrual(index, schedule, periods)
    agreed = None
    if any(each.first_rate is not None for each in legs):
        agreed = np.full(len(periods), np.nan)
        agreed[row_starts(periods.owner)] = [np.nan if each.first_rate is None else each.first_rate for each in legs]
    return Term(index, fixing, start, end, accrual, agreed)


def _resets(schedule: Schedule, periods: Periods, tenor: Tenor) -> tuple[Integers, Periods]:
    """The periods, cut at the schedule's regular dates of the index's tenor; and the period that each piece is of."""
    rows, dates = schedule.regular_dates(tenor)
    owner, dates = schedule.owners[rows], schedule.rules.accrual_dates(dates)
    # Complex numbers sort by their real part first: by leg, and then by time.
    within = np.minimum((periods.owner + 1j * periods.end).searchsorted(owner + 1j * dates), len(periods) - 1)
    is_cut = (
        (periods.owner[within] == owner)
        & (dates > periods.start[within] + A_WEEK)
        & (dates < periods.end[within] - A_WEEK)
    )
    period, ends = np.append(within[is_cut], np.arange(len(periods))), np.append(dates[is_cut], periods.end)
    order = np.lexsort((ends, period))
    period, ends = period[order], ends[order]
    whole, starts = periods[period], np.where(row_starts(period), periods.start[period], np.roll(ends, 1))
    accrual = schedule.year_fraction(schedule.rules.day_count, whole.owner, starts, ends)
    return period, replace(whole, start=starts, end=ends, accrual=accrual)
