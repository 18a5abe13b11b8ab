"""A book of the curves' own instruments, at today's quotes, that takes a delta away."""

import math
from collections import Counter
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ratecli.dates.tenor import ONE_DAY_LABELS, Tenor
from ratecli.errors import NumericalError
from ratecli.market.bootstrap import instruments_of
from ratecli.market.index import Index
from ratecli.market.quotes import Instrument, Quote
from ratecli.numerics.arrays import Array, floats
from ratecli.pricing.holdings import Holdings
from ratecli.products.base import resolve
from ratecli.products.context import Context
from ratecli.products.terms import BondTerms, FraTerms, FutureTerms, SwapTerms, Terms, ZeroBondTerms
from ratecli.risk.bumped_markets import BumpedMarkets

# A hedge of less than this share of the largest delta is left out, and so are the digits of one that do less.
_NEGLIGIBLE = 1e-6
_MOST_LEFT = 1e-4


class Hedge(NamedTuple):
    """A `notional` of the trade with these terms, negative for its other side."""

    name: str
    curve: str
    terms: Terms
    notional: float = 1.0


def hedges(bumped: BumpedMarkets, delta: Array) -> list[Hedge]:
    """A curve given outright has no instruments, and keeps its delta."""
    market, trades, slopes = bumped.market, {}, []
    columns = {key: column for column, key in enumerate(bumped.jacobian.quotes)}
    for spec in (spec for spec in market.spec.curves if not spec.is_outright):
        index = market.indexes[spec.name]
        instruments = instruments_of(spec, index.scheduler)
        labels = Counter(quote.label for quote in instruments.quotes)
        for quote, start, end in zip(
            instruments.quotes, instruments.starts.tolist(), instruments.pillars.tolist(), strict=True
        ):
            if not quote.filled and (terms := _trade_in(quote, start, end, index)):
                slopes.append(bumped.deltas(Holdings.of(resolve(terms, Context(index, market.indexes)).value)))
                name = f"{spec.name} {quote.label}" + f" {quote.instrument}" * (labels[quote.label] > 1)
                trades[columns[spec.name, quote]] = Hedge(name, spec.name, terms)
    matrix = floats(slopes).reshape(len(trades), len(delta))[:, list(trades)]
    notionals = np.linalg.lstsq(matrix.T, -delta[list(trades)])[0] if trades else np.zeros(0)
    if np.abs(notionals @ matrix + delta[list(trades)]).max(initial=0.0) > _MOST_LEFT * np.abs(delta).max():
        raise NumericalError(
            "no mix of the curves' own instruments takes this delta away", "Hedge by hand, from --table delta."
        )
    least = _NEGLIGIBLE * np.abs(delta).max()
    return [
        hedge._replace(notional=round(notional, 1 - math.floor(math.log10(least / abs(own)))))
        for hedge, notional, own in zip(trades.values(), notionals.tolist(), np.diag(matrix), strict=True)
        if abs(notional * own) > least
    ]


def _days(years: float) -> Tenor:
    return Tenor(0, days := round(365 * years), f"{days}D")


def _trade_in(quote: Quote, start: float, end: float, index: Index) -> Terms | None:
    """On a notional of one. A deposit is an FRA that starts with it."""
    kind, first_day, is_one_day = (
        quote.instrument,
        index.timeline.date_of(start) or quote.start,
        quote.label in ONE_DAY_LABELS,
    )
    tenor = quote.end if isinstance(quote.end, Tenor) and not is_one_day else _days(end - start)
    if kind is Instrument.FUTURE and quote.start:
        return FutureTerms(start=quote.start, tenor=tenor, notional=1.0)
    if kind in (Instrument.BOND, Instrument.PAR_YIELD):
        return BondTerms(maturity=quote.end, coupon=quote.value if quote.coupon is None else quote.coupon, notional=1.0)
    if kind is Instrument.SWAP and not is_one_day:
        last: dict[str, Any] = {"maturity" if isinstance(quote.end, date) else "tenor": quote.end}
        return SwapTerms(start=quote.start, notional=1.0, **last)
    if not index.conventions.overnight and start < index.scheduler.spot:
        # An FRA from before spot would be fixed already. Such a deposit only serves to discount.
        maturity = index.timeline.date_of(end) or _days(end)
        return ZeroBondTerms(maturity=maturity, notional=1.0) if index.name == index.discount_name else None
    if first_day:
        return FraTerms(start=first_day, tenor=tenor, notional=1.0)
    flat = (("frequency", tenor),) if end > index.conventions.fixed_frequency.years else ()
    return SwapTerms(tenor=tenor, flat=flat, notional=1.0)
