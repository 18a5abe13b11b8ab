"""How a coupon's rate is found. Each kind names its index and the times at which it is observed."""

from dataclasses import replace
from typing import Literal, Self, TypeAlias

import numpy as np

from ratecli.dates.schedule import Periods
from ratecli.dates.scheduler import Scheduler
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, Mask, Rows, floats
from ratecli.records import record

Compounding = Literal["straight", "flat", "spread-exclusive"]


@record
class RateIndex:
    """An index without its curve: the name under which a market projects it, and its dates."""

    name: str
    scheduler: Scheduler

    def accrual(self, start: Array, end: Array) -> Array:
        return self.scheduler.fixing_timeline.year_fraction(self.scheduler.conventions.float_day_count, start, end)


@record
class Amount(Rows):
    """No rate at all: the notional itself is paid, as a principal or a fee is."""


@record
class Fixed(Rows):
    """A rate for each period. It compounds `per_year` times within the period, if that is given."""

    rates: Array
    per_year: float | None = None

    def simple(self, accrual: Array) -> Array:
        """The simple rates that pay the same."""
        if self.per_year is None:
            return self.rates
        exponents = self.per_year * accrual * np.log1p(self.rates / self.per_year)
        return floats(np.expm1(exponents) / np.where(accrual > 0, accrual, 1.0))


@record
class Term(Rows):
    """The simple rate from `start` to `end`, over `accrual` by the index's day count, as published at `fixing`.

    An `agreed` rate stands in for the fixing, where it is a number.
    """

    index: RateIndex
    fixing: Array
    start: Array
    end: Array
    accrual: Array
    agreed: Array | None = None


@record
class Overnight(Rows):
    """The daily rates from `start` to `end`, compounded or `averaged`, and annualised over `accrual`.

    Each day takes the rate of `lookback` fixing days before. With an observation `shift`, the window itself lies that
    many days before the coupon's period. The `lockout` days from `cutoff` on repeat the rate of the day before them.
    """

    index: RateIndex
    start: Array
    end: Array
    accrual: Array
    averaged: bool = False
    lookback: int = 0
    shift: int = 0
    lockout: int = 0
    cutoff: Array | None = None

    @classmethod
    def over(
        cls, index: RateIndex, periods: Periods, averaged: bool, lookback: int, shifted: bool, lockout: int
    ) -> "Overnight":
        timeline, shift = index.scheduler.fixing_timeline, lookback * shifted
        start, end = (timeline.advance(each, -shift) if shift else each for each in (periods.start, periods.end))
        # A stub keeps its first day's rate, however short it is.
        cutoff = np.clip(timeline.advance(end, -lockout), timeline.next_day(start), end) if lockout else None
        return cls(index, start, end, index.accrual(start, end), averaged, lookback - shift, shift, lockout, cutoff)

    def observed(self, days: Array) -> Array:
        """When the rates for these days of the window are fixed."""
        return self.index.scheduler.fixing_timeline.advance(days, -self.lookback) if self.lookback else days

    def until(self, times: Array) -> "Overnight":
        """For periods that are cut short at these times."""
        end = self.index.scheduler.fixing_timeline.advance(times, -self.shift) if self.shift else times
        cutoff = None if self.cutoff is None else np.minimum(self.cutoff, end)
        return replace(self, end=end, accrual=self.index.accrual(self.start, end), cutoff=cutoff)


@record
class _SeveralFixings(Rows):
    """A rate that takes several `fixings` in each of its `count` periods. `period` says which each belongs to."""

    fixings: Term
    period: Integers
    count: int

    def __getitem__(self, which: Mask | Integers) -> Self:
        chosen = np.arange(self.count)[which]
        rank = np.full(self.count, -1)
        rank[chosen] = np.arange(len(chosen))
        kept = super().__getitem__(rank[self.period] >= 0)
        return replace(kept, period=rank[kept.period], count=len(chosen))


@record
class Compounded(_SeveralFixings):
    """Term rates that reset within a period, each for its own part of it, and whose interest compounds.

    `straight` compounds the spread with the rate; `flat` lets earlier interest earn the rate without the spread; and
    `spread-exclusive` adds the spread as simple interest (ISDA, 2009).
    """

    resets: Periods
    method: Compounding


@record
class InRange(_SeveralFixings):
    """The share of a period's fixings that lie from `lower` to `upper`."""

    lower: float
    upper: float


@record
class AbsoluteChange(Rows):
    """How far a rate is from the one before it."""

    now: Term
    before: Term


Rate: TypeAlias = Amount | Fixed | Term | Overnight | Compounded | InRange | AbsoluteChange


def plain_rate(index: RateIndex, periods: Periods) -> Term | Overnight:
    """The index over periods on its own day count, as the quoted instruments have it."""
    if index.scheduler.conventions.overnight:
        return Overnight(index, periods.start, periods.end, periods.accrual)
    return Term(index, index.scheduler.fixing(periods.start), periods.start, periods.end, periods.accrual)


def term_fixings(rate: Rate) -> tuple[Term, ...]:
    """The published term rates that it takes."""
    if isinstance(rate, AbsoluteChange):
        return rate.now, rate.before
    return (rate,) if isinstance(rate, Term) else (rate.fixings,) if isinstance(rate, _SeveralFixings) else ()


def index_of(rate: Rate) -> RateIndex | None:
    return rate.index if isinstance(rate, Overnight) else next((term.index for term in term_fixings(rate)), None)


def is_mistimed(rate: Rate, periods: Periods) -> Mask:
    """Where a term rate is paid at another time than its own end. Its expectation is then not its forward."""
    return np.abs(rate.end - periods.end) > SAME_TIME if isinstance(rate, Term) else np.zeros(len(periods), dtype=bool)
