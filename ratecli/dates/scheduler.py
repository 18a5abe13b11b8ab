"""An index's own dates: spot, fixings, expiries, and the schedules of the instruments quoted on it."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import compress

import numpy as np

from ratecli import limits
from ratecli.dates.conventions import Conventions, DayCount
from ratecli.dates.schedule import Periods, Schedule, ScheduleRules, Spans, month_end_roll
from ratecli.dates.tenor import ZERO, Point, Tenor
from ratecli.dates.timeline import Timeline, timeline_for
from ratecli.errors import NOWHERE, InputError, Place
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record


@record
class Scheduler:
    """Lays out dates by one index's conventions."""

    timeline: Timeline
    conventions: Conventions

    @classmethod
    def of(cls, today: date | None, conventions: Conventions) -> "Scheduler":
        return cls(timeline_for(today, conventions), conventions)

    @cached_property
    def spot(self) -> float:
        return float(self.settlement(np.zeros(1))[0])

    def settlement(self, trade_times: Array) -> Array:
        # A term rate's lag counts the days of the place that fixes it: London's, for dollar LIBOR.
        if self.conventions.fixing_calendar and not self.conventions.overnight:
            return self.timeline.adjust(
                self.fixing_timeline.advance(trade_times, self.conventions.spot_lag), "following"
            )
        return self.timeline.advance(trade_times, self.conventions.spot_lag)

    def fixing(self, period_starts: Array) -> Array:
        """When a term rate is set for periods that start at these times."""
        return self.fixing_timeline.advance(period_starts, -self.conventions.spot_lag)

    @cached_property
    def fixing_timeline(self) -> Timeline:
        rules = self.conventions
        return self.timeline.on(rules.fixing_calendar or rules.calendar, (rules.holidays, rules.business_days))

    def timeline_on(self, calendar: str) -> Timeline:
        """A calendar that holds the index's own keeps its amendments."""
        rules, timeline = self.conventions, self.timeline
        own, centres = set(rules.calendar.split("+")), set(calendar.split("+"))
        if centres == own:
            return timeline
        if not centres > own:
            return timeline.on(calendar)
        others = timeline.on("+".join(sorted(centres - own)))
        times = floats([timeline.time_of(day, NOWHERE) for day in rules.business_days])
        opened = compress(rules.business_days, others.adjust(times, "following") == times)
        return timeline.on(calendar, (rules.holidays, tuple(opened)))

    def from_today(self, tenors: Sequence[Tenor]) -> Array:
        """Today plus each tenor, modified following: how options expire."""
        today = np.zeros(len(tenors))
        ends = self.timeline.add(today, *lengths(tenors))
        return np.where(ends > 0, self._once.accrual_span(today, ends)[1], 0.0)

    def from_spot(self, tenors: Sequence[Tenor]) -> Array:
        """Spot plus each tenor, adjusted: how forward trades start."""
        return self.adjusted(self.spans(np.full(len(tenors), self.spot), tenors))[1]

    def times_of(self, points: Sequence[Point], places: Sequence[Place]) -> Array:
        """A date as it stands, or a tenor from today."""
        times = self.from_today([ZERO if isinstance(point, date) else point for point in points])
        for row, point in enumerate(points):
            if isinstance(point, date):
                times[row] = self._checked_time(point, places[row])
        return times

    def time_of(self, point: Point, place: Place) -> float:
        return float(self.times_of([point], [place])[0])

    def starts_of(self, points: Sequence[Point | float | None], place: Place) -> Array:
        """A date or a time as it stands, or a tenor from spot."""
        spot = self.spot
        starts = floats(
            [
                self._checked_time(point, place)
                if isinstance(point, date)
                else point
                if isinstance(point, float)
                else spot
                for point in points
            ]
        )
        if later := {row: point for row, point in enumerate(points) if isinstance(point, Tenor)}:
            starts[list(later)] = self.from_spot(list(later.values()))
        return starts

    def start_of(self, point: Point | None, place: Place) -> float:
        return float(self.starts_of([point], place)[0])

    def unadjusted(self, points: Sequence[Point], place: Place, origin: float | None = None) -> Array:
        """A date as it stands, or a tenor from spot or another `origin`, where it falls: how bonds mature."""
        origins = np.full(len(points), self.spot if origin is None else origin)
        times = self.timeline.add(origins, *lengths([ZERO if isinstance(point, date) else point for point in points]))
        for row, point in enumerate(points):
            if isinstance(point, date):
                times[row] = self._checked_time(point, place)
        return times

    def _checked_time(self, day: date, place: Place) -> float:
        time = self.timeline.time_of(day, place)
        if abs(time) > limits.YEARS + 1:
            raise InputError(f"{day} is more than {limits.YEARS} years from today", "Check the year.", place)
        return time

    def spans(self, starts: Array, tenors: Sequence[Tenor]) -> Spans:
        """One that starts on a month's last business day keeps to month ends."""
        months, days = lengths(tenors)
        if np.count_nonzero(month_end := self.timeline.is_month_end(starts)):
            month_end &= (days == 0) & (months == np.rint(months))
        return Spans(starts, self.timeline.add(starts, months, days, month_end), month_end_roll(month_end))

    def adjusted(self, spans: Spans) -> tuple[Array, Array]:
        """Their starts and their ends."""
        return self._once.accrual_span(spans.start, spans.end)

    def single_periods(self, spans: Spans) -> Periods:
        """One period each, at the index's own day count and with no payment lag: deposits and FRAs."""
        starts, ends = self.adjusted(spans)
        return Periods.single(starts, ends, self.timeline.year_fraction(self.conventions.float_day_count, starts, ends))

    def schedule(self, spans: Spans, frequency: Tenor, day_count: DayCount) -> Schedule:
        return Schedule.of(spans, ScheduleRules(self.timeline, frequency, day_count, self.conventions.payment_lag))

    def swap_periods(self, spans: Spans) -> tuple[Periods, Periods]:
        """The fixed and the floating periods of the index's own swaps."""
        rules = self.conventions
        fixed_rules = rules.fixed_frequency, rules.fixed_day_count
        floating_rules = rules.float_frequency, rules.float_day_count
        fixed = self.schedule(spans, *fixed_rules).periods()
        return fixed, fixed if floating_rules == fixed_rules else self.schedule(spans, *floating_rules).periods()

    @cached_property
    def _once(self) -> ScheduleRules:
        return ScheduleRules(self.timeline, None, self.conventions.float_day_count)


def lengths(tenors: Sequence[Tenor]) -> tuple[Array, Array]:
    """In months and days."""
    return floats([tenor.months for tenor in tenors]), floats([tenor.days for tenor in tenors])
