"""A trade's life and size, from its terms."""

from dataclasses import replace

import numpy as np

from ratecli.dates.schedule import Spans
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, option
from ratecli.market.index import Index
from ratecli.market.legs import Swaps
from ratecli.numerics.arrays import SAME_TIME, floats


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
    if first < 0:
        raise InputError("the trade starts before today", "Give a later start.", option("start"))
    return span


def sized(swaps: Swaps, notional: float) -> Swaps:
    return Swaps(
        replace(swaps.fixed, notional=np.full(len(swaps.fixed.periods), notional)),
        replace(swaps.floating, notional=np.full(len(swaps.floating.periods), notional)),
    )
