"""The coupon periods of fixed-rate bonds, as of a settlement date."""

import numpy as np

from ratecli.dates.conventions import DayCount
from ratecli.dates.schedule import Periods, Scheduler, Spans
from ratecli.dates.tenor import Point, Tenor
from ratecli.dates.timeline import Timeline
from ratecli.errors import Place
from ratecli.numerics.arrays import SAME_TIME, Array, floats, row_starts
from ratecli.records import record


@record
class Coupons:
    """Ragged, with a row per bond. A coupon that falls on the settlement date is the seller's."""

    periods: Periods
    scheduler: Scheduler
    day_count: DayCount

    def after(self, settlement: float) -> "Coupons":
        return Coupons(self.periods[self.periods.end > settlement + SAME_TIME], self.scheduler, self.day_count)

    def accrued(self, settlement: float) -> Array:
        """For each bond, the year fraction of its running coupon that has passed."""
        return accrued_fraction(self.after(settlement).periods, settlement, self.day_count, self.scheduler.timeline)


def accrued_fraction(periods: Periods, settlement: float, day_count: DayCount, timeline: Timeline) -> Array:
    """The year fraction of each row's first period that has passed at settlement."""
    current = periods[row_starts(periods.owner)]
    until = np.maximum(current.start, settlement)
    if day_count is DayCount.ACT_ACT_ICMA:
        return current.accrual * (until - current.start) / (current.end - current.start)
    return timeline.year_fraction(day_count, current.start, until)


def bond_maturity(scheduler: Scheduler, maturity: Point, place: Place) -> float:
    """A tenor counts from spot, and is not adjusted."""
    if isinstance(maturity, Tenor):
        lengths = floats([maturity.months]), floats([maturity.days])
        return float(scheduler.timeline.add(floats([scheduler.spot]), *lengths)[0])
    return scheduler.time_of(maturity, place)


def coupons(
    scheduler: Scheduler, maturities: Array, frequency: Tenor, day_count: DayCount, issue: float | None = None
) -> Coupons:
    """Those not yet paid at spot. Without an issue date, the running period is a whole one."""
    start = scheduler.spot - 1.1 * frequency.years - 0.02 if issue is None else issue
    month_end = scheduler.timeline.on("none").is_month_end(maturities)
    spans = Spans(np.full(len(maturities), start), maturities, month_end)
    periods = scheduler.periods(spans, frequency, day_count, adjusted=False)
    return Coupons(periods, scheduler, day_count).after(scheduler.spot)
