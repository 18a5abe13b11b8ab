"""A curve's quotes as equations of one shape, so that one Newton iteration serves them all.

Each quote says: rate = Σ (P(start)/P(end) − 1)·D(payment) / Σ accrual·D(payment), the first sum over its
floating periods and the second over its fixed ones. P is the curve being built and D the one that discounts.
A deposit or an FRA has a single period, in which D cancels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import date

import numpy as np

from ratecli.dates.schedule import Periods, Scheduler, Spans
from ratecli.dates.tenor import ONE_DAY_LABELS, ZERO, Tenor
from ratecli.errors import InputError
from ratecli.market.curve import Curve, PillarCurve
from ratecli.market.quotes import Instrument, Quote
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, first_true, floats, sum_by


@dataclass(frozen=True)
class Instruments:
    """Quotes with their periods; a period's `owner` is the position of its quote."""

    quotes: tuple[Quote, ...]
    rates: Array
    fixed: Periods
    floating: Periods

    @property
    def pillars(self) -> Array:
        """The time of each quote's last payment."""
        times = np.zeros(len(self.quotes))
        np.maximum.at(times, self.fixed.owner, self.fixed.payment)
        return times

    def take(self, positions: Integers) -> "Instruments":
        """These quotes, in this order."""
        rank = np.full(len(self.quotes), -1)
        rank[positions] = np.arange(len(positions))
        fixed, floating = (periods.owned_by(rank)[rank[periods.owner] >= 0] for periods in (self.fixed, self.floating))
        return Instruments(tuple(self.quotes[i] for i in positions), self.rates[positions], fixed, floating)


class Equations:
    """The rates that a curve implies for the instruments, and their derivatives by its pillars."""

    def __init__(self, instruments: Instruments, discount: Curve | None) -> None:
        self._count = len(instruments.quotes)
        self._fixed, self._floating = fixed, floating = instruments.fixed, instruments.floating
        moments = [floating.start, floating.end, floating.payment, fixed.payment]
        # Swaps share most of their dates, so the curve is read once at each.
        self._times, where = np.unique(np.concatenate(moments), return_inverse=True)
        self._start, self._end, self._paid, self._fixed_paid = np.split(where, len(floating) * np.arange(1, 4))
        self._discounts = discount.discount(self._times) if discount else None

    def rates(self, curve: Curve) -> Array:
        return self._legs(curve)[0]

    def rates_and_jacobian(self, curve: PillarCurve) -> tuple[Array, Array]:
        rates, annuity, received, repaid, coupons = self._legs(curve)
        owner, fixed_owner = self._floating.owner, self._fixed.owner
        terms = [(owner, self._end, received), (owner, self._start, -received)]
        if self._discounts is None:
            terms += [
                (owner, self._paid, repaid - received),
                (fixed_owner, self._fixed_paid, rates[fixed_owner] * coupons),
            ]
        rows, columns, slopes = (np.concatenate(part) for part in zip(*terms, strict=True))
        by_time = sum_by(rows * len(self._times) + columns, slopes, self._count * len(self._times))
        return rates, by_time.reshape(self._count, -1) @ curve.sensitivity(self._times) / annuity[:, None]

    def _legs(self, curve: Curve) -> tuple[Array, Array, Array, Array, Array]:
        exponents = curve.exponent(self._times)
        discounts = np.exp(-exponents) if self._discounts is None else self._discounts
        repaid = discounts[self._paid]
        interest = np.expm1(exponents[self._end] - exponents[self._start]) * repaid
        coupons = self._fixed.accrual * discounts[self._fixed_paid]
        annuity = sum_by(self._fixed.owner, coupons, self._count)
        rates = sum_by(self._floating.owner, interest, self._count) / annuity
        return rates, annuity, repaid + interest, repaid, coupons


def lay_out(quotes: Sequence[Quote], scheduler: Scheduler) -> Instruments:
    """Schedules every quote, and orders them by their pillars."""
    spans = _spans(quotes, scheduler)
    fixed_parts, floating_parts = [], []
    for build in dict.fromkeys(_LEGS[quote.instrument] for quote in quotes):
        rows = np.flatnonzero([_LEGS[quote.instrument] is build for quote in quotes])
        fixed, floating = build(scheduler, Spans(spans.start[rows], spans.end[rows], spans.month_end[rows]))
        fixed_parts.append(fixed.owned_by(rows))
        floating_parts.append(floating.owned_by(rows))
    rates = floats([quote.value for quote in quotes])
    instruments = Instruments(tuple(quotes), rates, _joined(fixed_parts), _joined(floating_parts))
    order = pillar_order(quotes, instruments.pillars, scheduler)
    return instruments if (np.diff(order) == 1).all() else instruments.take(order)


def pillar_order(quotes: Sequence[Quote], pillars: Array, scheduler: Scheduler) -> Integers:
    """The positions of the quotes from the earliest pillar on; no two may share one."""
    order = np.argsort(pillars, kind="stable")
    if pillars[order[0]] <= SAME_TIME:
        first = quotes[order[0]]
        raise InputError(f"the {first} does not end after today", "Remove it, or correct it.", first.place)
    if (clash := first_true(np.diff(pillars[order]) < SAME_TIME)) is not None:
        one, other = sorted((quotes[order[clash]], quotes[order[clash + 1]]), key=lambda q: q.place.line or 0)
        line = f" (line {one.place.line})" if one.place.line else ""
        raise InputError(
            f"the {other} and the {one}{line} fall on one pillar, {scheduler.timeline.describe(pillars[order[clash]])}",
            "Keep one of them.",
            other.place,
        )
    return order


def _spans(quotes: Sequence[Quote], scheduler: Scheduler) -> Spans:
    timeline = scheduler.timeline
    starts = np.full(len(quotes), scheduler.spot)
    if any(isinstance(quote.start, Tenor) for quote in quotes):
        starts = scheduler.from_spot([q.start if isinstance(q.start, Tenor) else ZERO for q in quotes])
    for row, quote in enumerate(quotes):
        if isinstance(quote.start, date):
            starts[row] = scheduler.time_of(quote.start, quote.place)
    spans = scheduler.spans(starts, [q.end if isinstance(q.end, Tenor) else ZERO for q in quotes])
    for row, quote in enumerate(quotes):
        if isinstance(quote.end, date):
            spans.end[row] = scheduler.time_of(quote.end, quote.place)
            spans.month_end[row] &= timeline.is_month_end(spans.end[row : row + 1])[0]
        elif quote.label in ONE_DAY_LABELS:
            today = timeline.adjust(np.zeros(1), "following")
            start = {"ON": today, "TN": timeline.next_day(today), "SN": starts[row : row + 1]}[quote.label]
            spans.start[row], spans.end[row] = start[0], timeline.next_day(start)[0]
    if (bad := first_true((spans.start < 0) | (scheduler.end_of(spans) <= spans.start + SAME_TIME))) is not None:
        raise InputError(
            f"the {quotes[bad]} would run from {timeline.describe(spans.start[bad])} "
            f"to {timeline.describe(spans.end[bad])}",
            "A quote must start today or later, and end after it starts.",
            quotes[bad].place,
        )
    return spans


def _single_period(scheduler: Scheduler, spans: Spans) -> tuple[Periods, Periods]:
    periods = scheduler.single_periods(spans)
    return periods, periods


def _joined(parts: Sequence[Periods]) -> Periods:
    if len(parts) == 1:
        return parts[0]
    return Periods(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Periods)))


_LEGS: dict[Instrument, Callable[[Scheduler, Spans], tuple[Periods, Periods]]] = {
    Instrument.DEPOSIT: _single_period,
    Instrument.FRA: _single_period,
    Instrument.SWAP: Scheduler.legs,
}
