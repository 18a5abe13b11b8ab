"""Payment schedules, for many instruments at once."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date
from functools import cached_property

import numpy as np

from ratecli import limits
from ratecli.dates.conventions import Conventions, DayCount
from ratecli.dates.tenor import ZERO, Point, Tenor
from ratecli.dates.timeline import Timeline
from ratecli.errors import InputError, Place
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, Mask, floats, row_starts
from ratecli.records import record


@record
class Spans:
    """The lives of instruments: adjusted starts, unadjusted ends, and whether dates stick to month ends."""

    start: Array
    end: Array
    month_end: Mask


@record
class Periods:
    """Accrual periods, ragged with a row per instrument."""

    owner: Integers
    start: Array
    end: Array
    payment: Array
    accrual: Array

    def __getitem__(self, which: Mask | Integers) -> "Periods":
        return Periods(*(getattr(self, field.name)[which] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.owner)

    def owned_by(self, rows: Integers) -> "Periods":
        """With the rows numbered anew: row i becomes `rows[i]`."""
        return Periods(rows[self.owner], self.start, self.end, self.payment, self.accrual)

    def unpaid(self) -> "Periods":
        """A payment due today counts as made."""
        unpaid = self.payment > SAME_TIME
        return self if unpaid.all() else self[unpaid]


@record
class Scheduler:
    """Lays out dates by one index's conventions."""

    timeline: Timeline
    conventions: Conventions

    @cached_property
    def spot(self) -> float:
        return float(self.settlement(np.zeros(1))[0])

    def settlement(self, trade_times: Array) -> Array:
        return self._fixing_days_apart(trade_times, self.conventions.spot_lag)

    def fixing(self, period_starts: Array) -> Array:
        """When a term rate is set for periods that start at these times."""
        return self.fixing_timeline.advance(period_starts, -self.conventions.spot_lag)

    @property
    def fixing_timeline(self) -> Timeline:
        return self.timeline.on(self.conventions.fixing_calendar or self.conventions.calendar)

    def _fixing_days_apart(self, times: Array, days: int) -> Array:
        # A term rate's lag counts the days of the place that fixes it: London's, for dollar LIBOR.
        if self.conventions.fixing_calendar and not self.conventions.overnight:
            return self.timeline.adjust(self.fixing_timeline.advance(times, days), "following")
        return self.timeline.advance(times, days)

    def from_today(self, tenors: Sequence[Tenor]) -> Array:
        """Today plus each tenor, modified following: how options expire."""
        today = np.zeros(len(tenors))
        ends = self.timeline.add(today, *_lengths(tenors))
        return np.where(ends > 0, self.end_of(Spans(today, ends, today > 0)), 0.0)

    def from_spot(self, tenors: Sequence[Tenor]) -> Array:
        """Spot plus each tenor, adjusted: how forward trades start."""
        return self.end_of(self.spans(np.full(len(tenors), self.spot), tenors))

    def times_of(self, points: Sequence[Point], places: Sequence[Place]) -> Array:
        """A date as it stands, or a tenor from today."""
        times = self.from_today([ZERO if isinstance(point, date) else point for point in points])
        for row, point in enumerate(points):
            if isinstance(point, date):
                times[row] = self._checked_time(point, places[row])
        return times

    def time_of(self, point: Point, place: Place) -> float:
        return float(self.times_of([point], [place])[0])

    def starts_of(self, points: Sequence[Point | None], place: Place) -> Array:
        """A date as it stands, or a tenor from spot."""
        starts = floats(
            [self._checked_time(point, place) if isinstance(point, date) else self.spot for point in points]
        )
        if later := {row: point for row, point in enumerate(points) if isinstance(point, Tenor)}:
            starts[list(later)] = self.from_spot(list(later.values()))
        return starts

    def start_of(self, point: Point | None, place: Place) -> float:
        return float(self.starts_of([point], place)[0])

    def _checked_time(self, day: date, place: Place) -> float:
        time = self.timeline.time_of(day, place)
        if abs(time) > limits.YEARS + 1:
            raise InputError(f"{day} is more than {limits.YEARS} years from today", "Check the year.", place)
        return time

    def spans(self, starts: Array, tenors: Sequence[Tenor]) -> Spans:
        months, days = _lengths(tenors)
        month_end = self.timeline.is_month_end(starts) & (days == 0) & (months == np.rint(months))
        ends = self.timeline.add(starts, months, days, month_end)
        return Spans(self.timeline.adjust(starts), ends, month_end)

    def spans_between(self, starts: Array, ends: Array) -> Spans:
        month_end = self.timeline.is_month_end(starts) & self.timeline.is_month_end(ends)
        return Spans(self.timeline.adjust(starts), ends, month_end)

    def end_of(self, spans: Spans) -> Array:
        return self._uncollapsed(self.timeline.adjust(spans.end), spans)

    def _uncollapsed(self, ends: Array, spans: Spans) -> Array:
        """Modified following gives way where it would leave a span of a few days with no length."""
        collapsed = (ends <= spans.start) & (spans.end > spans.start)
        return np.where(collapsed, self.timeline.adjust(spans.end, "following"), ends) if collapsed.any() else ends

    def single_periods(self, spans: Spans) -> Periods:
        """One period each, at the index's own day count and with no payment lag: deposits and FRAs."""
        ends = self.end_of(spans)
        accrual = self.timeline.year_fraction(self.conventions.float_day_count, spans.start, ends)
        return Periods(np.arange(len(ends)), spans.start, ends, ends, accrual)

    def legs(self, spans: Spans) -> tuple[Periods, Periods]:
        """The fixed and the floating periods of swaps."""
        rules = self.conventions
        fixed_rules = rules.fixed_frequency, rules.fixed_day_count
        floating_rules = rules.float_frequency, rules.float_day_count
        fixed = self.periods(spans, *fixed_rules)
        return fixed, fixed if floating_rules == fixed_rules else self.periods(spans, *floating_rules)

    def periods(self, spans: Spans, frequency: Tenor, day_count: DayCount, *, adjusted: bool = True) -> Periods:
        """Periods counted back from each end, so that a short one comes first.

        Bonds are not `adjusted`: they accrue between the dates as they fall, and pay on the next business day.
        """
        owner, dates, last = self._roll_back(spans, frequency)
        if adjusted:
            dates = self.timeline.adjust(dates)
            dates[last] = self._uncollapsed(dates[last], spans)
        earliest = spans.start[owner]
        # Each row opens with a date on or before its start, so a kept date always has its own predecessor.
        previous = np.concatenate([dates[:1], dates[:-1]])
        kept = (dates > earliest + SAME_TIME) & (dates > previous)
        owner, regular_start, end = owner[kept], previous[kept], dates[kept]
        start = np.where(row_starts(owner), earliest[kept], regular_start)
        if day_count is DayCount.ACT_ACT_ICMA:
            accrual = frequency.years * (end - start) / (end - regular_start)
        else:
            accrual = self.timeline.year_fraction(day_count, start, end)
        lag = self.conventions.payment_lag if adjusted else 0
        payment = self.timeline.advance(end, lag) if lag or not adjusted else end
        return Periods(owner, start, end, payment, accrual)

    def _roll_back(self, spans: Spans, frequency: Tenor) -> tuple[Integers, Array, Integers]:
        """Unadjusted dates, ragged, with their owners and the position of each row's last."""
        # The week's margin covers months of uneven length and the adjustment of the start.
        counts = np.ceil((spans.end - spans.start + 0.02) / frequency.years).astype(np.int64) + 1
        if counts.sum() > limits.PERIODS:
            raise InputError(
                f"the schedules hold {counts.sum():,} periods, and the limit is {limits.PERIODS:,}",
                "Use fewer quotes or a longer frequency.",
            )
        owner = np.repeat(np.arange(len(counts)), counts)
        last = counts.cumsum() - 1
        steps = floats(np.arange(len(owner)) - last[owner])
        month_end = spans.month_end[owner] & (frequency.days == 0)
        return (
            owner,
            self.timeline.add(spans.end[owner], steps * frequency.months, steps * frequency.days, month_end),
            last,
        )


def _lengths(tenors: Sequence[Tenor]) -> tuple[Array, Array]:
    return floats([tenor.months for tenor in tenors]), floats([tenor.days for tenor in tenors])
