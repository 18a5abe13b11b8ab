"""Pricing a run of a book's trades. It is the task that processes and cluster workers are given."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

from ratecli.errors import InputError, Place, RatecliError, failed_numerics
from ratecli.inputs.book import BookedTrade
from ratecli.inputs.headings import CHOICES
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.parameters import Assignments, read_assignments
from ratecli.inputs.trade import read_terms
from ratecli.messages import Message, Messages
from ratecli.models.registry import model_class
from ratecli.outputs.tables import Row, Table
from ratecli.pricing.pricer import Price, Pricer, Request, first_index, leading_columns
from ratecli.pricing.swaps import Swaps
from ratecli.products.terms import PRODUCTS, SwapTerms, Terms
from ratecli.records import record
from ratecli.risk.bumped_markets import BumpedMarkets
from ratecli.risk.measures import Risk, linear_risks, position_risk
from ratecli.workflows.pricing.choices import Choices
from ratecli.workflows.pricing.trade_tables import DETAILS, detail_table

# The most trades in a run, and the most of them that are not plain swaps. Runs never depend on the number of processes.
_RUN, _SLOW_RUN = 10_000, 8


class Outcome(NamedTuple):
    row: Row
    risk: Risk | None = None
    messages: tuple[Message, ...] = ()
    error: RatecliError | None = None


def _looks_plain(trade: BookedTrade) -> bool:
    """A swap that does not say how it is to be priced."""
    return str(trade.fields.get("product")).lower() == "swap" and _HOW.isdisjoint(trade.fields)


def runs_of(trades: Sequence[BookedTrade]) -> Iterator[list[int]]:
    """Positions, by kind and then in order."""
    are_swaps = list(map(_looks_plain, trades))
    for size, is_swap in ((_RUN, True), (_SLOW_RUN, False)):
        own = [n for n, found in enumerate(are_swaps) if found is is_swap]
        yield from (own[first : first + size] for first in range(0, len(own), size))


@record
class BookPricer:
    """`bumped` is there for risk or scenarios. What one run calibrates, later runs in its process reuse."""

    file: MarketFile
    choices: Choices
    bumped: BumpedMarkets | None = None
    with_slopes: bool = False
    keep_going: bool = False

    @cached_property
    def _pricer(self) -> Pricer:
        return Pricer(self.file.market)

    @cached_property
    def _request(self) -> Request:
        return self.choices.request(self.file, Messages())

    def price(self, trades: Sequence[BookedTrade]) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {}
        swaps: dict[tuple[object, ...], dict[int, SwapTerms]] = {}
        for position, trade in enumerate(trades if self.file.spec.curves and self._request.is_served_by_curves else ()):
            if terms := _plain_swap(trade):
                named = terms.first_index if terms.legs or terms.flat else None
                key = named[0] if named else None, trade.fields.get("curve"), trade.fields.get("currency")
                swaps.setdefault(key, {})[position] = terms
        for group in swaps.values():
            outcomes |= self._together(list(group.items()), trades)
        return [outcomes.get(position) or self._alone(trade) for position, trade in enumerate(trades)]

    def details(self, name: str, trades: Sequence[BookedTrade]) -> Table:
        """One of the tables on request, for all the trades that have any rows in it."""
        rows: list[Row] = []
        for trade in trades:
            try:
                rows += [{"id": trade.id, **row} for row in DETAILS[name](self._priced(trade, Messages()))]
            except RatecliError as error:
                if not self.keep_going:
                    raise trade.blamed(error) from None
                rows.append({"id": trade.id, "reason": str(trade.blamed(error))})
        return detail_table(name, rows, for_a_book=True)

    def _curve_of(self, trade: BookedTrade) -> str | None:
        """Its own; else the one curve of its currency that discounts no other; else the command's."""
        if "curve" in trade.fields or "currency" not in trade.fields:
            return cast(str | None, trade.fields.get("curve", self.choices.curve))
        market, currency = self.file.market, str(trade.fields["currency"]).upper()
        found = [name for name in market.projection_curves() if market.indexes[name].conventions.currency == currency]
        is_named = (
            self.choices.curve in market.indexes
            and market.indexes[str(self.choices.curve)].conventions.currency == currency
        )
        return found[0] if len(found) == 1 and not is_named else self.choices.curve

    def _together(self, swaps: list[tuple[int, SwapTerms]], trades: Sequence[BookedTrade]) -> dict[int, Outcome]:
        """A bad swap is found by halving, and left out; so is one that needs the model."""
        market, (first, terms), request = self.file.market, swaps[0], self._request
        try:
            index = first_index(terms, market, self._curve_of(trades[first]))
            _check_currency(trades[first], index.conventions.currency)
            batch = Swaps([terms for _, terms in swaps], index, market)
            columns = batch.columns()
        except InputError:
            halves = (swaps[: len(swaps) // 2], swaps[len(swaps) // 2 :]) if len(swaps) > 3 else ()
            return {position: outcome for half in halves for position, outcome in self._together(half, trades).items()}
        risks = linear_risks(batch.holdings, self.bumped, self.with_slopes) if self.bumped else [None] * len(swaps)
        leading = leading_columns(
            terms, request.model.model_type.name if request.wants_model else "curve", "analytic", index
        )
        needs_model = (batch.has_convexity[batch.holdings.rows] & request.wants_model).tolist()
        return {
            position: Outcome(leading | own, risk, messages)
            for (position, _), own, risk, messages, is_left in zip(
                swaps, columns, risks, batch.messages(), needs_model, strict=True
            )
            if not is_left
        }

    def _alone(self, trade: BookedTrade) -> Outcome:
        messages, risk = Messages(), None
        try:
            priced = self._priced(trade, messages)
            Table.of("price", [row := priced.row])
            if self.bumped:
                risk = position_risk(priced, self.bumped, self.with_slopes, self.keep_going, messages)
                Table.of("risk", [{"dv01": risk.dv01, "gamma": risk.gamma, "vega": risk.total_vega}])
        except (RatecliError, ArithmeticError) as error:
            known = error if isinstance(error, RatecliError) else failed_numerics(error)
            return Outcome({"product": str(trade.fields.get("product", "")) or None}, error=trade.blamed(known))
        return Outcome(row, risk, tuple(messages))

    def _priced(self, trade: BookedTrade, messages: Messages) -> Price:
        terms, choices = _terms(trade, messages), self.choices
        own: dict[str, Any] = {name: trade.fields[name] for name in CHOICES if name in trade.fields}
        own["curve"] = self._curve_of(trade)
        if "vol" in trade.fields:
            # A trade's own vol stands over the book's model.
            choices = Choices(curve=choices.curve, since=choices.since)
        elif "model" in own and model_class(own["model"]) is not self._request.model.model_type:
            choices = replace(choices, param=None)
        if "param" in own:
            own["param"] = _by_name(choices.param) | _by_name(own["param"])
        priced = self._pricer.price(terms, replace(choices, **own).request(self.file, messages), messages)
        _check_currency(trade, priced.product.index.conventions.currency)
        return priced


def _plain_swap(trade: BookedTrade) -> SwapTerms | None:
    """A swap whose terms cannot be read is priced alone, which names its fault."""
    try:
        return cast(SwapTerms, _terms(trade, _UNHEARD)) if _looks_plain(trade) else None
    except InputError:
        return None


# Reading a swap's terms has nothing to tell.
_UNHEARD = Messages()
_NO_TERMS = frozenset(("product", "currency", *CHOICES))
_HOW = frozenset(CHOICES) - {"curve"}


def _by_name(given: Assignments) -> dict[str, object]:
    """One text may hold several, as in `kappa=0.03; sigma=1%`."""
    if isinstance(given, str):
        given = re.split(r"\s*;\s*|,?\s+(?=[\w\[\],]+\s*=)", given.strip("; "))
    return {name.lower(): node.plain() for name, node in read_assignments(given, Place(field="param"), "sigma=1%")}


def _terms(trade: BookedTrade, messages: Messages) -> Terms:
    if trade.fault:
        raise trade.fault
    if "product" not in trade.fields:
        raise InputError("it names no product", f"Give one of {', '.join(PRODUCTS)}.")
    return read_terms(str(trade.fields["product"]), trade.fields, messages, _NO_TERMS)


def _check_currency(trade: BookedTrade, currency: str | None) -> None:
    if currency and str(trade.fields.get("currency", currency)).upper() != currency.upper():
        raise InputError(
            f"it is in {trade.fields['currency']}, and its curve in {currency}", "Name a `curve` of its own currency."
        )
