"""A trade's life and size, from its terms."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ratecli.dates.schedule import Spans
from ratecli.dates.steps import Steps
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, option
from ratecli.market.index import Index
from ratecli.market.legs import Leg, Swaps
from ratecli.numerics.arrays import SAME_TIME, floats
from ratecli.numerics.step_function import StepFunction

_WEEK = 7.5 / 365
AnyLeg = TypeVar("AnyLeg", bound=Leg)


def trade_span(index: Index, start: Point | None, tenor: Tenor | None, maturity: Point | None = None) -> Spans:
    scheduler = index.scheduler
    begins = floats([scheduler.start_of(start, option("start"))])
    if tenor is not None and maturity is None:
        span = scheduler.spans(begins, [tenor])
    elif isinstance(maturity, Tenor) and tenor is None:
        from_spot = scheduler.spans(floats([scheduler.spot]), [maturity])
        span = replace(from_spot, start=index.timeline.adjust(begins))
    elif maturity is not None and tenor is None:
        span = scheduler.spans_between(begins, floats([scheduler.time_of(maturity, option("maturity"))]))
    else:
        raise InputError(
            "the trade needs one end", "Give either --tenor, as in --tenor 10Y, or --maturity.", option("tenor")
        )
    first, last = float(span.start[0]), float(scheduler.end_of(span)[0])
    if last <= first + SAME_TIME:
        raise InputError(
            f"the trade would end on {index.timeline.describe(last)}, and starts on {index.timeline.describe(first)}",
            "It must end after it starts.",
            option("tenor" if maturity is None else "maturity"),
        )
    if index.timeline.advance(floats([last]), index.conventions.payment_lag)[0] <= SAME_TIME:
        raise InputError(
            f"the trade ended on {index.timeline.describe(last)}",
            "It has no value left. Check its dates.",
            option("start"),
        )
    return span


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
