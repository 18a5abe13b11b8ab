"""The `hedge` table: a book of the curves' own instruments, at today's quotes, that takes a delta away."""

import math
from collections import Counter
from datetime import date
from typing import cast

import numpy as np

from ratecli.dates.tenor import ONE_DAY_LABELS, Tenor
from ratecli.errors import NumericalError
from ratecli.inputs.trade import read_terms
from ratecli.market.bootstrap import instruments_of
from ratecli.market.index import Index
from ratecli.market.quotes import Instrument, Quote
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.outputs.tables import Cell, Row, Table
from ratecli.products.base import resolve
from ratecli.risk.bumped_markets import BumpedMarkets
from ratecli.risk.measures import risk_of
from ratecli.risk.methods import OnCurves
from ratecli.workflows.pricing.pricer import struck

_COLUMNS = "id", "product", "curve", "start", "tenor", "maturity", "coupon", "frequency", "type", "position", "notional"
# A hedge of less than this share of the largest delta is left out, and so are the digits of one that do less.
_NEGLIGIBLE = 1e-6
_MOST_LEFT = 1e-4


def hedge_table(bumped: BumpedMarkets, delta: Array) -> Table:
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
            if not quote.filled and (found := _trade_in(quote, start, end, index)):
                product, terms = found
                trade = read_terms(product, {**terms, "notional": 1}, Messages())
                resolved = resolve(trade, index)
                frozen = struck(trade, resolved.facts(resolved.value_on_curves(Messages()), index.discount))
                slopes.append(cast(Array, risk_of(OnCurves(frozen, resolved), bumped, with_slopes=True).delta))
                trades[columns[spec.name, quote]] = {
                    "id": f"{spec.name} {quote.label}" + f" {quote.instrument}" * (labels[quote.label] > 1),
                    "product": product,
                    "curve": spec.name,
                    **terms,
                }
    rows: list[Row] = []
    matrix = floats(slopes).reshape(len(trades), len(delta))[:, list(trades)]
    notionals = np.linalg.lstsq(matrix.T, -delta[list(trades)])[0] if trades else np.zeros(0)
    if np.abs(notionals @ matrix + delta[list(trades)]).max(initial=0.0) > _MOST_LEFT * np.abs(delta).max():
        raise NumericalError(
            "no mix of the curves' own instruments takes this delta away", "Hedge by hand, from --table delta."
        )
    for trade_row, notional, own in zip(trades.values(), notionals.tolist(), np.diag(matrix), strict=True):
        if abs(notional * own) > _NEGLIGIBLE * np.abs(delta).max():
            name, sides = (
                ("type", ("payer", "receiver")) if trade_row["product"] == "swap" else ("position", ("long", "short"))
            )
            digits = 1 - math.floor(math.log10(_NEGLIGIBLE * np.abs(delta).max() / abs(own)))
            rows.append({**trade_row, name: sides[notional < 0], "notional": round(abs(notional), digits)})
    return Table.of("hedge", rows, _COLUMNS)


def _trade_in(quote: Quote, start: float, end: float, index: Index) -> tuple[str, dict[str, Cell]] | None:
    """A product and its terms, as a book would have them. A deposit is an FRA that starts with it."""
    kind, first_day = quote.instrument, index.timeline.date_of(start)
    has_tenor = isinstance(quote.end, Tenor) and quote.label not in ONE_DAY_LABELS
    tenor = str(quote.end) if has_tenor else f"{round(365 * (end - start))}D"
    given_start = None if quote.start is None else str(quote.start)
    if kind is Instrument.FUTURE:
        return "future", {"start": given_start, "tenor": tenor}
    if kind in (Instrument.BOND, Instrument.PAR_YIELD):
        return "bond", {
            "maturity": str(quote.end),
            "coupon": f"{100 * (quote.value if quote.coupon is None else quote.coupon):.10g}%",
        }
    if kind is Instrument.SWAP and quote.label not in ONE_DAY_LABELS:
        return "swap", {"start": given_start, "maturity" if isinstance(quote.end, date) else "tenor": str(quote.end)}
    if not index.conventions.overnight and start < index.scheduler.spot:
        # An FRA from before spot would be fixed already. Such a deposit only serves to discount.
        maturity = str(index.timeline.date_of(end) or f"{round(365 * end)}D")
        return ("zero-bond", {"maturity": maturity}) if index.name == index.discount_name else None
    if first_day or given_start:
        return "fra", {"start": str(first_day or given_start), "tenor": tenor}
    return "swap", {"tenor": tenor, "frequency": tenor if end > index.conventions.fixed_frequency.years else None}
