"""Three-month futures: their dates, and their convexity under Hull–White."""

import numpy as np

from ratecli.dates.imm import imm_date
from ratecli.dates.schedule import Periods, Spans
from ratecli.dates.scheduler import Scheduler
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral, squared_decay_integral
from ratecli.records import record


def futures_periods(scheduler: Scheduler, spans: Spans) -> Periods:
    """An overnight contract that starts on an IMM date runs to the IMM date of its last month, holidays or not."""
    periods, timeline = scheduler.single_periods(spans), scheduler.timeline
    begins, ends = periods.start.copy(), periods.end.copy()
    for row, (start, end) in enumerate(zip(spans.start, spans.end, strict=True)):
        first, last = timeline.date_of(start), timeline.date_of(end)
        if scheduler.conventions.overnight and first and last and first == imm_date(first.year, first.month):
            days = (imm_date(last.year, last.month) - first).days
            if first.day == last.day:
                begins[row], ends[row] = start, round(start * 365 + days) / 365
    accrual = timeline.year_fraction(scheduler.conventions.float_day_count, begins, ends)
    return Periods.single(begins, ends, accrual)


@record
class HullWhiteConvexity:
    sigma: float
    kappa: float

    def log_factor(self, fixings: Array, starts: Array, ends: Array, compounded: bool) -> Array:
        """ln of a period's expected growth over its forward growth, for a rate that is settled daily."""
        kappa = self.kappa
        to_end = decay_integral(kappa, ends - fixings)
        exposure = to_end - decay_integral(kappa, starts - fixings)
        per_variance = exposure * (
            0.5 * decay_integral(kappa, fixings) ** 2 + decay_integral(2 * kappa, fixings) * to_end
        )
        if compounded:
            per_variance = per_variance + squared_decay_integral(kappa, ends - starts)
        return floats(self.sigma**2 * per_variance)


def last_trading_times(scheduler: Scheduler, starts: Array) -> Array:
    """When each period's rate stops being a forward: its fixing, or the start of its compounding."""
    return np.maximum(starts if scheduler.conventions.overnight else scheduler.fixing(starts), 0.0)
