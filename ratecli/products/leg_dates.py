"""The schedule of legs that share their conventions, from their terms."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ratecli.dates.imm import ImmCode
from ratecli.dates.schedule import EmptySpanError, Periods, Schedule, ScheduleRules, Spans, Stub, month_end_roll
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.tenor import ZERO, Point, Tenor
from ratecli.dates.timeline import MONTH_END, Timeline
from ratecli.errors import InputError, option
from ratecli.numerics.arrays import Array, Integers, Mask, first_true, floats, sum_by
from ratecli.products.leg_terms import LegTerms

# Dates this close are one date, adjusted in different ways.
A_FEW_DAYS = 4.5 / 365
# A step or a reset this close to a period's end is that end.
A_WEEK = 7.5 / 365


def frequency_of(leg: LegTerms, scheduler: Scheduler) -> Tenor | None:
    """None for a leg that pays once. Listed dates have the frequency of their usual gap."""
    conventions = scheduler.conventions
    frequency = leg.frequency or (
        None if conventions.has_own_tenor and not leg.over_the_period else leg.trade_frequency
    )
    if frequency is None and leg.dates:
        gap = float(np.median(np.diff(scheduler.unadjusted(leg.dates, option("dates")))))
        return Tenor.of_months(max(round(12 * gap), 1))
    if frequency is None:
        return conventions.fixed_frequency if leg.is_fixed else conventions.float_frequency
    return None if frequency == "once" else frequency


def lay_out(legs: Sequence[LegTerms], owners: Integers, scheduler: Scheduler) -> tuple[Schedule, Periods]:
    """`scheduler` is that of the legs' index, and `owners` numbers their trades."""
    leg, conventions = legs[0], scheduler.conventions
    timeline = scheduler.timeline_on(leg.calendar) if leg.calendar else scheduler.timeline
    # Any other rule takes a month's end back to its last business day anyway.
    stays_late = leg.accrual == "unadjusted" or leg.business_day in ("following", "none")
    rules = ScheduleRules(
        timeline,
        frequency_of(leg, scheduler),
        leg.day_count or (conventions.fixed_day_count if leg.is_fixed else conventions.float_day_count),
        conventions.payment_lag if leg.payment_lag is None else leg.payment_lag,
        leg.business_day,
        leg.accrual == "adjusted",
        cast(Stub, leg.stub or "short-first"),
        business_month_ends=stays_late and leg.month_ends == "start and end",
    )
    if leg.roll is not None and rules.frequency and rules.frequency.days:
        raise InputError(f"periods of {rules.frequency} keep to no day of the month", "Leave this out.", option("roll"))
    if leg.dates:
        schedule, periods = _listed(legs, owners, scheduler, rules)
    else:
        schedule = Schedule.of(_spans(legs, scheduler, rules), rules, owners)
        try:
            periods = schedule.periods()
        except EmptySpanError as error:
            raise InputError(
                error.problem, error.remedy, option("maturity" if legs[error.row].maturity else "tenor")
            ) from None
    if not sum_by(periods.owner, periods.accrual, owners[-1] + 1)[owners].all():
        raise InputError("the trade accrues no time by its day count", "Give a longer one.", option("tenor"))
    return schedule, periods


def _starts(legs: Sequence[LegTerms], scheduler: Scheduler) -> Array:
    place, today = option("start"), scheduler.timeline.date_of(0)
    points = [leg.start.start(today, place) if isinstance(leg.start, ImmCode) else leg.start for leg in legs]
    return scheduler.starts_of(points, place)


def _spans(legs: Sequence[LegTerms], scheduler: Scheduler, rules: ScheduleRules) -> Spans:
    first, timeline = legs[0], rules.timeline
    if any((leg.tenor is None) == (leg.maturity is None) for leg in legs):
        raise InputError(
            "the trade needs one end", "Give either --tenor, as in --tenor 10Y, or --maturity.", option("tenor")
        )
    starts = _starts(legs, scheduler)
    # A maturity that is a tenor counts from spot.
    lengths = [leg.tenor or (leg.maturity if isinstance(leg.maturity, Tenor) else ZERO) for leg in legs]
    origins = np.where([leg.tenor is None for leg in legs], scheduler.spot, starts)
    by_tenor = (scheduler if timeline is scheduler.timeline else Scheduler(timeline, scheduler.conventions)).spans(
        origins, lengths
    )
    ends, on_month_ends = by_tenor.end, by_tenor.roll == MONTH_END
    if first.roll is not None:
        rows = np.arange(len(legs))
        on_roll = timeline.regular_dates(ends, np.full(len(legs), first.roll), Tenor(1, 0, ""), rows, 0 * rows)
        ends = np.where([length.days == 0 for length in lengths], on_roll, ends)
    is_month_end = (timeline.on("none") if first.month_ends == "calendar end" else timeline).is_month_end
    first_coupon, last_regular = (
        None
        if getattr(first, name) is None
        else scheduler.unadjusted([getattr(leg, name) for leg in legs], option(name))
        for name in ("first_coupon", "last_regular")
    )
    if dated := {
        row: leg.maturity for row, leg in enumerate(legs) if leg.tenor is None and not isinstance(leg.maturity, Tenor)
    }:
        rows = np.array(list(dated))
        ends[rows] = scheduler.starts_of(list(dated.values()), option("maturity"))
        rolls_forward = rules.stub.endswith("last")
        on_month_ends[rows] = is_month_end((starts if rolls_forward else ends)[rows])
        if first.month_ends == "start and end":
            on_month_ends[rows] &= is_month_end(starts[rows])
    if given := [dates for dates in (first_coupon, last_regular) if dates is not None]:
        on_month_ends = _on_month_ends(given, ends, on_month_ends, timeline)
    roll = month_end_roll(on_month_ends) if first.roll is None else np.full(len(legs), first.roll)
    return Spans(starts, ends, roll, first_coupon, last_regular)


def _on_month_ends(given: list[Array], ends: Array, otherwise: Mask, timeline: Timeline) -> Mask:
    """Where the dates that bound the regular periods are all a month's last day, and the others do not gainsay it."""
    is_last_day = timeline.on("none").is_month_end
    on_last_days = np.logical_and.reduce([is_last_day(dates) for dates in given])
    return np.asarray(on_last_days & (otherwise | is_last_day(ends) | (len(given) == 2)))


def _listed(
    legs: Sequence[LegTerms], owners: Integers, scheduler: Scheduler, rules: ScheduleRules
) -> tuple[Schedule, Periods]:
    """Any start or end that is given too must agree with the list."""
    first, place, timeline = legs[0], option("dates"), rules.timeline
    for name in ("stub", "first_coupon", "last_regular", "roll"):
        if getattr(first, name) is not None:
            raise InputError("`dates` gives every period already", "Keep one of the two.", option(name))
    dates = scheduler.unadjusted(cast(tuple[Point, ...], first.dates), place)
    starts = np.where([leg.start is None for leg in legs], dates[0], _starts(legs, scheduler))
    ends = np.full(len(legs), dates[-1])
    if ending := {
        row: leg._replace(start=float(starts[row])) for row, leg in enumerate(legs) if leg.tenor or leg.maturity
    }:
        ends[list(ending)] = _spans(list(ending.values()), scheduler, rules).end
    for verb, given, listed in (("starts", starts, dates[0]), ("ends", ends, dates[-1])):
        if (row := first_true(np.abs(given - listed) > A_FEW_DAYS)) is not None:
            raise InputError(
                f"the list {verb} on {timeline.describe(listed)}, and the leg on {timeline.describe(given[row])}",
                "List every boundary, the first and the last too.",
                place,
            )
    # Notional regular periods, for ACT/ACT and for resets, run through the dates in the middle.
    middle = dates[1:-1] if len(dates) > 2 else dates[1:]
    count, roll = len(legs), int(timeline.day_of_month(middle).max())
    spans = Spans(np.full(count, dates[0]), np.full(count, dates[-1]), np.full(count, roll))
    schedule = Schedule(rules, owners, spans, floats([middle[len(middle) // 2]] * count))
    return schedule, schedule.listed_periods(dates)
