"""Accrual periods and payment dates, for many legs at once."""

from typing import Literal

import numpy as np

from ratecli import limits
from ratecli.dates.conventions import BusinessDayRule, DayCount
from ratecli.dates.day_counts import Context
from ratecli.dates.tenor import ANNUAL, Tenor
from ratecli.dates.timeline import ANCHORS_DAY, MONTH_END, Timeline
from ratecli.errors import InputError, option
from ratecli.numerics.arrays import (
    SAME_TIME,
    Array,
    Integers,
    Mask,
    Rows,
    first_true,
    floats,
    row_ends,
    row_starts,
)
from ratecli.records import record

Stub = Literal["short-first", "long-first", "short-last", "long-last"]
_IN_CONTEXT = DayCount.THIRTY_360_US, DayCount.THIRTY_E_360_ISDA, DayCount.ACT_365L


@record
class Spans(Rows):
    """The lives of legs, between unadjusted dates. Periods are regular from `first_coupon` to `last_regular`.

    `roll` is the day of the month on which regular dates fall, as the timeline has it.
    """

    start: Array
    end: Array
    roll: Integers
    first_coupon: Array | None = None
    last_regular: Array | None = None


class EmptySpanError(InputError):
    """One of the spans, the `row`, does not end after it starts."""

    def __init__(self, row: int, start: str, end: str) -> None:
        super().__init__(f"the trade would end on {end}, and starts on {start}", "It must end after it starts.")
        self.row = row


def month_end_roll(keeps_to_month_ends: Mask) -> Integers:
    return np.where(keeps_to_month_ends, MONTH_END, ANCHORS_DAY)


@record
class Periods(Rows):
    """Accrual periods, ragged with a row per leg. Each is `due` on its adjusted end, and paid a lag later."""

    owner: Integers
    start: Array
    end: Array
    due: Array
    payment: Array
    accrual: Array

    @classmethod
    def single(cls, start: Array, end: Array, accrual: Array) -> "Periods":
        """One for each row, paid at its end."""
        return cls(np.arange(len(end)), start, end, end, end, accrual)

    @classmethod
    def joined(cls, parts: "list[Periods]") -> "Periods":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__match_args__))

    def __len__(self) -> int:
        return len(self.owner)

    def owned_by(self, rows: Integers) -> "Periods":
        """With the rows numbered anew: row i becomes `rows[i]`."""
        return Periods(rows[self.owner], self.start, self.end, self.due, self.payment, self.accrual)


@record
class ScheduleRules:
    """Without a `frequency` there is one period. Fixed bonds accrue between unadjusted dates.

    With `business_month_ends`, a start on a month's last business day counts as that month's end, as a swap's does.
    """

    timeline: Timeline
    frequency: Tenor | None
    day_count: DayCount
    payment_lag: int = 0
    business_day: BusinessDayRule = "modified-following"
    accrue_adjusted: bool = True
    stub: Stub = "short-first"
    business_month_ends: bool = False

    def accrual_dates(self, times: Array) -> Array:
        return self.timeline.adjust(times, self.business_day) if self.accrue_adjusted else times

    def accrual_span(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """A rule that rolls back gives way where it would leave a span of a few days with no length."""
        dates = self.accrual_dates(np.concatenate([starts, ends]))
        first, last = dates[: len(starts)], dates[len(starts) :]
        if np.count_nonzero(last <= first):
            last = np.where((last <= first) & (ends > first), self.timeline.adjust(ends, "following"), last)
        return first, last


@record
class Schedule:
    """The regular dates of some legs: each one's `anchor`, and whole periods before and after it.

    The legs have the numbers `owners`, which rise.
    """

    rules: ScheduleRules
    owners: Integers
    spans: Spans
    anchor: Array

    @classmethod
    def of(cls, spans: Spans, rules: ScheduleRules, owners: Integers | None = None) -> "Schedule":
        anchor = spans.start if rules.stub.endswith("last") else spans.end
        if spans.first_coupon is not None or spans.last_regular is not None:
            spans, anchor = _anchored(spans, rules)
        return cls(rules, np.arange(len(anchor)) if owners is None else owners, spans, anchor)

    def periods(self) -> Periods:
        rules, spans = self.rules, self.spans
        starts, ends = rules.accrual_span(spans.start, spans.end)
        if np.count_nonzero(ends <= starts + SAME_TIME):
            row = int(np.argmax(ends <= starts + SAME_TIME))
            raise EmptySpanError(row, *(rules.timeline.describe(times[row]) for times in (starts, ends)))
        if rules.frequency is None:
            return self._between(np.arange(len(ends)), starts, ends)
        rows, dates = self.regular_dates(rules.frequency)
        if rules.business_month_ends and not rules.frequency.days:
            is_start = np.abs(rules.timeline.adjust(dates, "preceding") - spans.start[rows]) < SAME_TIME
            dates = np.where(is_start & (spans.roll[rows] == MONTH_END), spans.start[rows], dates)
        is_last, dates = row_ends(rows), rules.accrual_dates(dates)
        regular = dates if rules.stub.startswith("long") else None
        dates = np.minimum(dates, ends[rows])
        dates[is_last] = ends
        # Each row opens with a date on or before its start, so a kept date always has its own predecessor.
        kept = dates > starts[rows] + SAME_TIME
        if spans.first_coupon is not None:
            kept &= dates > rules.accrual_dates(spans.first_coupon)[rows] - SAME_TIME
        if spans.last_regular is not None:
            kept &= is_last | (dates < rules.accrual_dates(spans.last_regular)[rows] + SAME_TIME)
        if regular is not None:
            kept &= ~self._beside_a_stub(rows, regular, starts, ends)
        rows, dates = rows[kept], dates[kept]
        previous, first = np.concatenate([dates[:1], dates[:-1]]), row_starts(rows)
        previous[first] = starts[rows[first]]
        if np.count_nonzero(has_length := dates > previous + SAME_TIME) < len(dates):
            rows, previous, dates = rows[has_length], previous[has_length], dates[has_length]
        return self._between(rows, previous, dates)

    def listed_periods(self, boundaries: Array) -> Periods:
        """The same unadjusted `boundaries` for every leg."""
        dates, count = self.rules.accrual_dates(boundaries), len(self.owners)
        if (clash := first_true(np.diff(dates) <= SAME_TIME)) is not None:
            earlier, later = (self.rules.timeline.describe(time) for time in boundaries[clash : clash + 2])
            raise InputError(
                f"{later} does not come after {earlier}, once both are adjusted",
                "List each period's boundary once, the earliest first.",
                option("dates"),
            )
        rows = np.repeat(np.arange(count), len(dates) - 1)
        return self._between(rows, np.tile(dates[:-1], count), np.tile(dates[1:], count))

    def regular_dates(self, frequency: Tenor) -> tuple[Integers, Array]:
        """Unadjusted and ragged, with their rows: from one on or before each start to one on or after its end."""
        # The week's margin covers months of uneven length and the adjustment of a date.
        before = np.ceil((self.anchor - self.spans.start + 0.02) / frequency.years).astype(np.int64)
        counts = before + 1
        if self.anchor is not self.spans.end:
            after = np.ceil((self.spans.end - self.anchor + 0.02) / frequency.years).astype(np.int64)
            counts += after * (self.anchor < self.spans.end)
        if counts.sum() > limits.PERIODS:
            raise InputError(
                f"the schedules hold {counts.sum():,} periods, and the limit is {limits.PERIODS:,}",
                "Use fewer quotes or a longer frequency.",
            )
        rows, anchors = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts + before
        return rows, self._dates(frequency, rows, np.arange(len(rows)) - anchors[rows])

    def year_fraction(self, day_count: DayCount, owner: Integers, start: Array, end: Array) -> Array:
        """Of periods, or parts of them, that belong to these legs."""
        timeline, frequency = self.rules.timeline, self.rules.frequency
        if day_count is DayCount.ACT_ACT_ICMA and timeline.date_of(0):
            rows, period = self.owners.searchsorted(owner), frequency or ANNUAL
            return period.years * (self._periods_to(end, rows, period) - self._periods_to(start, rows, period))
        if day_count not in _IN_CONTEXT:
            return timeline.year_fraction(day_count, start, end)
        rows, roll = self.owners.searchsorted(owner), self.spans.roll
        on_month_ends = np.where(roll == ANCHORS_DAY, timeline.day_of_month(self.anchor), roll) == MONTH_END
        at_maturity = end > self.rules.accrual_dates(self.spans.end)[rows] - SAME_TIME
        return timeline.year_fraction(
            day_count, start, end, Context(on_month_ends[rows], at_maturity, frequency == ANNUAL)
        )

    def accrued_fraction(self, periods: Periods, until: Array) -> Array:
        """The part of each period's accrual that has passed by then."""
        if self.rules.day_count is DayCount.ACT_365L:
            # The whole period decides the length of its year.
            return periods.accrual * (until - periods.start) / (periods.end - periods.start)
        return self.year_fraction(self.rules.day_count, periods.owner, periods.start, until)

    def _dates(self, frequency: Tenor, rows: Integers, steps: Integers) -> Array:
        """An anchor stands as it is, even off its roll."""
        dates = self.rules.timeline.regular_dates(self.anchor, self.spans.roll, frequency, rows, steps)
        at_anchor = (steps == 0).nonzero()[0]
        dates[at_anchor] = self.anchor[rows[at_anchor]]
        return dates

    def _periods_to(self, times: Array, rows: Integers, frequency: Tenor) -> Array:
        """From the anchor. An odd period is so counted over the notional regular ones that it touches."""
        nearest = np.rint((times - self.anchor[rows]) / frequency.years).astype(np.int64)
        steps = np.concatenate([nearest - 1, nearest, nearest + 1])
        before, near, after = self.rules.accrual_dates(self._dates(frequency, np.tile(rows, 3), steps)).reshape(3, -1)
        return floats(nearest + (times - near) / np.maximum(np.where(times < near, near - before, after - near), 1e-9))

    def _beside_a_stub(self, rows: Integers, regular: Array, starts: Array, ends: Array) -> Mask:
        """The regular dates that part a short stub from its neighbour, and that a long one does without."""
        inside = (regular > starts[rows] + SAME_TIME) & (regular < ends[rows] - SAME_TIME)
        if self.rules.stub == "long-first":
            is_beside, given = np.roll(regular, 1) < starts[rows] - SAME_TIME, self.spans.first_coupon
        else:
            is_beside, given = np.roll(regular, -1) > ends[rows] + SAME_TIME, self.spans.last_regular
        return inside & is_beside & (given is None)

    def _between(self, rows: Integers, start: Array, end: Array) -> Periods:
        rules, owner = self.rules, self.owners[rows]
        due = end if rules.accrue_adjusted else rules.timeline.adjust(end, rules.business_day)
        payment = due
        if rules.payment_lag:
            # From a day that is closed, the next business day is the first of the lag.
            last_open = rules.timeline.adjust(due, "preceding") if rules.business_day == "none" else due
            payment = rules.timeline.advance(last_open, rules.payment_lag)
        return Periods(owner, start, end, due, payment, self.year_fraction(rules.day_count, owner, start, end))


def _anchored(spans: Spans, rules: ScheduleRules) -> tuple[Spans, Array]:
    """With a roll on which the given dates lie, and the anchor of the regular periods."""
    timeline, first, last = rules.timeline, spans.first_coupon, spans.last_regular
    for name, given in (("first_coupon", first), ("last_regular", last)):
        if given is None:
            continue
        if rules.frequency is None:
            raise InputError("a leg that pays once has no regular periods", "Leave this out.", option(name))
        if (row := first_true((given <= spans.start + SAME_TIME) | (given > spans.end + SAME_TIME))) is not None:
            when, start, end = (timeline.describe(each[row]) for each in (given, spans.start, spans.end))
            raise InputError(
                f"{when} lies outside the leg, which runs from {start} to {end}",
                "Give a date after its start, and no later than its end.",
                option(name),
            )
    frequency = rules.frequency or ANNUAL
    early, late = spans.start if first is None else first, spans.end if last is None else last

    def reaches(anchor: Array, other: Array, roll: Integers) -> Mask:
        steps = np.rint((other - anchor) / frequency.years).astype(np.int64)
        found = timeline.regular_dates(anchor, roll, frequency, np.arange(len(anchor)), steps)
        return np.abs(found - other) < SAME_TIME

    # Of 28 February and 31 August, the later day is the roll.
    own_day = np.maximum(timeline.day_of_month(early), timeline.day_of_month(late))
    anchor = early if last is None else late
    roll = np.where((spans.roll == ANCHORS_DAY) & reaches(anchor, anchor, own_day), own_day, spans.roll)
    roll = np.where((roll == own_day) & ~reaches(late, early, roll) & (spans.roll == ANCHORS_DAY), ANCHORS_DAY, roll)
    is_irregular = (late < early) | ~reaches(late, early, roll) | ~reaches(late, late, roll)
    if first is not None and last is not None and (row := first_true(is_irregular)) is not None:
        raise InputError(
            f"no whole number of {frequency} periods leads from {timeline.describe(first[row])} "
            f"to {timeline.describe(last[row])}",
            "Check both dates, the frequency and the roll; or list every period's boundary in `dates`.",
            option("last_regular"),
        )
    return Spans(spans.start, spans.end, roll, first, last), anchor
