"""Laying out each kind of quote as the periods of its equation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ratecli.dates.schedule import Periods, Spans
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.tenor import ONE_DAY_LABELS, ZERO, Tenor
from ratecli.dates.timeline import ANCHORS_DAY
from ratecli.errors import InputError
from ratecli.legs.rates import Overnight, RateIndex
from ratecli.market.bond_schedule import quoted_coupons
from ratecli.market.equations import Instruments
from ratecli.market.futures import HullWhiteConvexity, futures_periods, last_trading_times
from ratecli.market.overnight import interest_so_far
from ratecli.market.quotes import CurveSpec, Instrument, Quote
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, first_true, floats, row_ends, sum_by

_Builder: TypeAlias = Callable[[Sequence[Quote], CurveSpec, RateIndex], Instruments]
# Par yields up to this many years are simple rates, as on bills.
_LONGEST_BILL = 0.505


def lay_out(spec: CurveSpec, scheduler: Scheduler) -> Instruments:
    """Schedules every quote, and orders them by their pillars."""
    groups: dict[_Builder, list[Quote]] = {}
    for quote in spec.quotes:
        groups.setdefault(_builder(quote, scheduler), []).append(quote)
    instruments = _joined([build(quotes, spec, RateIndex(spec.name, scheduler)) for build, quotes in groups.items()])
    if (empty := first_true(sum_by(instruments.fixed.owner, instruments.fixed.accrual) <= 0)) is not None:
        quote = instruments.quotes[empty]
        raise InputError(f"the {quote} accrues no time by its day count", "Remove it.", quote.place)
    order = pillar_order(instruments.quotes, instruments.pillars, scheduler)
    return instruments if (np.diff(order) == 1).all() else instruments.take(order)


def _builder(quote: Quote, scheduler: Scheduler) -> _Builder:
    if quote.instrument is Instrument.PAR_YIELD:
        years = quote.end.years if isinstance(quote.end, Tenor) else scheduler.time_of(quote.end, quote.place)
        return _single_periods if years <= _LONGEST_BILL else _bonds
    return {Instrument.SWAP: _swaps, Instrument.FUTURE: _futures, Instrument.BOND: _bonds}.get(
        quote.instrument, _single_periods
    )


def _at_face(index: RateIndex, quotes: Sequence[Quote], fixed: Periods, floating: Periods) -> Instruments:
    return Instruments(
        index, tuple(quotes), floats([quote.value for quote in quotes]), fixed, floating, np.ones(len(quotes))
    )


def _single_periods(quotes: Sequence[Quote], spec: CurveSpec, index: RateIndex) -> Instruments:
    periods = index.scheduler.single_periods(_spans(quotes, index.scheduler))
    return _at_face(index, quotes, periods, periods)


def _swaps(quotes: Sequence[Quote], spec: CurveSpec, index: RateIndex) -> Instruments:
    return _at_face(index, quotes, *index.scheduler.swap_periods(_spans(quotes, index.scheduler)))


def _futures(quotes: Sequence[Quote], spec: CurveSpec, index: RateIndex) -> Instruments:
    scheduler = index.scheduler
    starts = floats([scheduler.start_of(quote.start, quote.place) for quote in quotes])
    spans = scheduler.spans(starts, [quote.end for quote in quotes if isinstance(quote.end, Tenor)])
    periods, overnight = futures_periods(scheduler, spans), scheduler.conventions.overnight
    last_day = periods.end - 1 / 365 if overnight else scheduler.fixing(periods.start)
    if (expired := first_true(last_day < 0)) is not None:
        raise InputError(f"the {quotes[expired]} has expired", "Remove it.", quotes[expired].place)
    rates, scales, until = 1 - floats([quote.value for quote in quotes]) / 100, np.ones(len(quotes)), periods.start
    if overnight:
        rate = Overnight(index, periods.start, periods.end, periods.accrual)
        known, until = interest_so_far(rate, periods.end, spec.fixings)
        scales = np.exp(known)
    for row, quote in enumerate(quotes):
        if isinstance(quote.convexity, HullWhiteConvexity):
            span = until[row : row + 1], periods.end[row : row + 1]
            scales[row] *= np.exp(
                quote.convexity.log_factor(last_trading_times(scheduler, span[0]), *span, overnight)[0]
            )
        elif quote.convexity:
            rates[row] -= quote.convexity
    return Instruments(index, tuple(quotes), rates, periods, replace(periods, start=until), scales)


def _bonds(quotes: Sequence[Quote], spec: CurveSpec, index: RateIndex) -> Instruments:
    """A par yield is the coupon of a bond whose clean price is 100."""
    scheduler = index.scheduler
    maturities = np.concatenate([scheduler.unadjusted([quote.end], quote.place) for quote in quotes])
    if (past := first_true(maturities <= scheduler.spot + SAME_TIME)) is not None:
        raise InputError(f"the {quotes[past]} matures before it would settle", "Remove it.", quotes[past].place)
    periods, passed = quoted_coupons(scheduler, maturities)
    spot, repaid = np.full(len(quotes), scheduler.spot), periods.payment[row_ends(periods.owner)]
    return Instruments(
        index,
        tuple(quotes),
        floats([quote.value if quote.coupon is None else quote.coupon for quote in quotes]),
        Periods.joined([periods, Periods.single(spot, spot, -passed)]),
        Periods.single(spot, repaid, repaid - spot),
        floats([1.0 if quote.coupon is None else quote.value / 100 for quote in quotes]),
    )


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
            if not timeline.is_month_end(spans.end[row : row + 1])[0]:
                spans.roll[row] = ANCHORS_DAY
        elif quote.label in ONE_DAY_LABELS:
            today = timeline.adjust(np.zeros(1), "following")
            start = {"ON": today, "TN": timeline.next_day(today), "SN": starts[row : row + 1]}[quote.label]
            spans.start[row], spans.end[row] = start[0], timeline.next_day(start)[0]
    first, last = scheduler.adjusted(spans)
    if (bad := first_true((first < 0) | (last <= first + SAME_TIME))) is not None:
        raise InputError(
            f"the {quotes[bad]} would run from {timeline.describe(first[bad])} to {timeline.describe(spans.end[bad])}",
            "A quote must start today or later, and end after it starts.",
            quotes[bad].place,
        )
    return spans


def _joined(parts: Sequence[Instruments]) -> Instruments:
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(part.quotes) for part in parts)])
    rows = [np.arange(first, following) for first, following in pairwise(firsts)]
    return Instruments(
        parts[0].index,
        tuple(quote for part in parts for quote in part.quotes),
        np.concatenate([part.rates for part in parts]),
        Periods.joined([part.fixed.owned_by(own) for part, own in zip(parts, rows, strict=True)]),
        Periods.joined([part.floating.owned_by(own) for part, own in zip(parts, rows, strict=True)]),
        np.concatenate([part.scales for part in parts]),
    )
