"""The coupons of the bonds that are quoted on a curve."""

import numpy as np

from ratecli.dates.schedule import Periods, Schedule, ScheduleRules, Spans, month_end_roll
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.tenor import Tenor
from ratecli.numerics.arrays import SAME_TIME, Array, row_starts


def before_the_running_period(time: float, frequency: Tenor) -> float:
    """A start for a bond whose issue date is not known, early enough that the period running then is a whole one."""
    return time - 1.1 * frequency.years - 0.02


def quoted_coupons(scheduler: Scheduler, maturities: Array) -> tuple[Periods, Array]:
    """The periods that a buyer at spot is paid for, and the year fraction of each bond's first that has passed."""
    conventions, timeline, spot = scheduler.conventions, scheduler.timeline, scheduler.spot
    frequency = conventions.fixed_frequency
    starts = np.full(len(maturities), before_the_running_period(spot, frequency))
    spans = Spans(starts, maturities, month_end_roll(timeline.on("none").is_month_end(maturities)))
    schedule = Schedule.of(
        spans, ScheduleRules(timeline, frequency, conventions.fixed_day_count, 0, "following", False)
    )
    periods = schedule.periods()
    periods = periods[periods.end > spot + SAME_TIME]
    running = periods[row_starts(periods.owner)]
    return periods, schedule.accrued_fraction(running, np.maximum(running.start, spot))
