"""A trade's life and size, from its terms."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TypeVar

import numpy as np

from ratecli.dates.schedule import Spans
from ratecli.dates.steps import Steps
from ratecli.dates.tenor import ZERO, Point, Tenor
from ratecli.errors import InputError, option
from ratecli.market.index import Index
from ratecli.market.legs import Leg, Swaps
from ratecli.numerics.arrays import SAME_TIME, first_true, floats
from ratecli.numerics.step_function import StepFunction

_WEEK = 7.5 / 365
AnyLeg = TypeVar("AnyLeg", bound=Leg)


def trade_span(index: Index, start: Point | None, tenor: Tenor | None, maturity: Point | None = None) -> Spans:
    return trade_spans(index, [start], [tenor], [maturity])


def trade_spans(
    index: Index, starts: Sequence[Point | None], tenors: Sequence[Tenor | None], maturities: Sequence[Point | None]
) -> Spans:
    scheduler, timeline = index.scheduler, index.timeline
    if any((tenor is None) == (maturity is None) for tenor, maturity in zip(tenors, maturities, strict=True)):
        raise InputError(
            "the trade needs one end", "Give either --tenor, as in --tenor 10Y, or --maturity.", option("tenor")
        )
    begins = scheduler.starts_of(starts, option("start"))
    # A maturity that is a tenor counts from spot.
    lengths = [
        tenor or (end if isinstance(end, Tenor) else ZERO) for tenor, end in zip(tenors, maturities, strict=True)
    ]
    spans = scheduler.spans(np.where([tenor is None for tenor in tenors], scheduler.spot, begins), lengths)
    ends, month_end = spans.end.copy(), spans.month_end.copy()
    if dated := {row: end for row, end in enumerate(maturities) if isinstance(end, date)}:
        rows = list(dated)
        between = scheduler.spans_between(begins[rows], scheduler.starts_of(list(dated.values()), option("maturity")))
        ends[rows], month_end[rows] = between.end, between.month_end
    spans = Spans(timeline.adjust(begins), ends, month_end)
    first, last = spans.start, scheduler.end_of(spans)
    if (row := first_true(last <= first + SAME_TIME)) is not None:
        raise InputError(
            f"the trade would end on {timeline.describe(last[row])}, and starts on {timeline.describe(first[row])}",
            "It must end after it starts.",
            option("tenor" if maturities[row] is None else "maturity"),
        )
    if (row := first_true(timeline.advance(last, index.conventions.payment_lag) <= SAME_TIME)) is not None:
        raise InputError(
            f"the trade ended on {timeline.describe(last[row])}",
            "It has no value left. Check its dates.",
            option("start"),
        )
    return spans


def sized(leg: AnyLeg, notional: float | Steps, index: Index) -> AnyLeg:
    """A step within a week of a period's end counts as that end. One inside a period shares it by time."""
    periods = leg.periods
    if len(periods) and not periods.accrual.any():
        raise InputError("the trade accrues no time by its day count", "Give a longer one.", option("tenor"))
    if not isinstance(notional, Steps):
        return replace(leg, notional=np.full(len(periods), notional))
    place = option("notional")
    ends = index.scheduler.times_of(notional.ends, [place] * len(notional.ends))
    if (np.diff(ends) <= 0).any():
        raise InputError("the steps are not in order of time", "Give the earliest first.", place)
    edges = np.union1d(periods.start, periods.end)
    nearest = edges[np.abs(ends[:, None] - edges).argmin(axis=1)]
    breaks = np.maximum(np.where(np.abs(nearest - ends) <= _WEEK, nearest, ends)[:-1], edges[0]) - edges[0]
    steps, starts, stops = (
        StepFunction(breaks, floats(notional.values)),
        periods.start - edges[0],
        periods.end - edges[0],
    )
    shared = (steps.integral(stops) - steps.integral(starts)) / (stops - starts)
    amounts = np.where(breaks.searchsorted(starts, "right") == breaks.searchsorted(stops), steps.at(starts), shared)
    if not amounts.any():
        raise InputError("the notional is zero over the trade's whole life", "Times count from today.", place)
    return replace(leg, notional=amounts)


def sized_swaps(swaps: Swaps, notional: float | Steps, index: Index) -> Swaps:
    return Swaps(sized(swaps.fixed, notional, index), sized(swaps.floating, notional, index))
