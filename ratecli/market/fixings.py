"""Past values of an index, and what they say of periods that have begun."""

from collections.abc import Mapping
from dataclasses import field
from datetime import date

import numpy as np

from ratecli.dates.schedule import Periods, Scheduler
from ratecli.errors import NOWHERE, InputError, Place
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record


@record
class Fixings:
    rates: Mapping[date, float] = field(default_factory=dict)
    place: Place = NOWHERE

    def on(self, days: list[date | None]) -> Array:
        if missing := [day for day in days if day not in self.rates]:
            more = f" and {len(missing) - 1} more days, up to {missing[-1]}" if len(missing) > 1 else ""
            raise InputError(
                f"there is no fixing for {missing[0]}{more}",
                f"Add it to the curve, as in `fixings: {{{missing[0]}: 3.5%}}`, or link a file of fixings.",
                self.place,
            )
        return floats([self.rates[day] for day in days if day])


@record
class Known:
    """A period's growth is `growth`, which the fixings give, times the curve's from `until` to the period's end."""

    growth: Array
    until: Array


def known_part(periods: Periods, scheduler: Scheduler, fixings: Fixings) -> Known:
    """An overnight rate is published the next morning, so today's is never used.

    Today's term rate, if given, counts only for what began before spot, so that new trades meet their quotes.
    """
    known = Known(np.ones(len(periods)), periods.start.copy())
    running = periods.start < scheduler.spot
    if not running.any():
        return known
    timeline = scheduler.fixing_timeline
    seasoned = np.isin(periods.owner, periods.owner[running])
    overnight = scheduler.conventions.overnight
    last_known = 0.0 if not overnight and timeline.date_of(0) in fixings.rates else -1 / 365
    set_on = periods.start if overnight else scheduler.fixing(periods.start)
    for row in np.flatnonzero(seasoned & (set_on <= last_known)):
        if overnight:
            start, end = float(periods.start[row]), float(periods.end[row])
            known.growth[row], known.until[row] = _compounded(start, end, scheduler, fixings)
        else:
            rate = fixings.on([timeline.date_of(set_on[row])])[0]
            known.growth[row], known.until[row] = 1 + rate * periods.accrual[row], periods.end[row]
    return known


def _compounded(start: float, end: float, scheduler: Scheduler, fixings: Fixings) -> tuple[float, float]:
    """The growth of an overnight index from `start` for as long as it is known, and until when that is."""
    timeline = scheduler.fixing_timeline
    days = np.arange(round(start * 365), min(round(end * 365), 0)) / 365
    # A rate holds until the next is published, so a period that starts on a holiday opens with the one before.
    fixed_on = np.unique(timeline.adjust(days, "preceding"))
    begins, ends = np.maximum(fixed_on, start), np.minimum(timeline.next_day(fixed_on), end)
    accruals = timeline.year_fraction(scheduler.conventions.float_day_count, begins, ends)
    rates = fixings.on([timeline.date_of(day) for day in fixed_on])
    return float(np.prod(1 + rates * accruals)), float(ends[-1]) if len(ends) else start
