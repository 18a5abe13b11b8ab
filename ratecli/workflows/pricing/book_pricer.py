"""Pricing a run of a book's trades. It is the task that processes and cluster workers are given."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

from ratecli.errors import InputError, Place, RatecliError, failed_numerics
from ratecli.inputs.book import CHOICES, BookedTrade
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.parameters import Assignments, read_assignments
from ratecli.inputs.trade import read_terms
from ratecli.messages import Message, Messages
from ratecli.models.base import Model
from ratecli.models.registry import model_class
from ratecli.outputs.tables import Row, Table
from ratecli.products.swap_book import SwapBook
from ratecli.products.terms import PRODUCTS, SwapTerms, Terms
from ratecli.records import record
from ratecli.risk.bumped_markets import BumpedMarkets
from ratecli.risk.measures import Risk, linear_risks, risk_of
from ratecli.workflows.model_choice import model_spec
from ratecli.workflows.pricing.cash_flow_table import cash_flow_table
from ratecli.workflows.pricing.pricer import Choices, PricedTrade, Pricer, leading_columns
from ratecli.workflows.pricing.risk_report import note_on_risk

# The most trades in a run, and the most of them that are not plain swaps. Runs never depend on the number of processes.
_RUN, _SLOW_RUN = 10_000, 8


class Outcome(NamedTuple):
    row: Row
    risk: Risk | None = None
    messages: tuple[Message, ...] = ()
    error: RatecliError | None = None


def _looks_plain(trade: BookedTrade) -> bool:
    """A swap with one notional, which does not say how it is to be priced."""
    fields = trade.fields
    return (
        str(fields.get("product")).lower() == "swap"
        and ":" not in str(fields.get("notional"))
        and _HOW.isdisjoint(fields)
    )


def runs_of(trades: Sequence[BookedTrade]) -> Iterator[list[int]]:
    """Positions, by kind and then in order."""
    for size, is_swap in ((_RUN, True), (_SLOW_RUN, False)):
        own = [n for n, trade in enumerate(trades) if _looks_plain(trade) is is_swap]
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
        return Pricer(self.file)

    def price(self, trades: Sequence[BookedTrade]) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {}
        swaps: dict[tuple[object, ...], dict[int, SwapTerms]] = {}
        for position, trade in enumerate(trades):
            if terms := self._plain_swap(trade):
                key = self._curve_of(trade), terms.frequency, trade.fields.get("currency")
                swaps.setdefault(key, {})[position] = terms
        for group in swaps.values():
            outcomes |= self._together(list(group.items()), trades)
        return [outcomes.get(position) or self._alone(trade) for position, trade in enumerate(trades)]

    def details(self, name: str, trades: Sequence[BookedTrade]) -> Table:
        """The `cashflows` or `exercises` of all the trades that have any."""
        rows: list[Row] = []
        for trade in trades:
            priced = self._priced(trade, Messages())
            product, sign = priced.method.product, priced.method.terms.sign
            if name == "cashflows" or name in priced.on_request:
                table = (
                    priced.on_request[name]()
                    if name != "cashflows"
                    else cash_flow_table("", product, sign, product.index.discount)
                )
                rows += [{**row, "id": trade.id} for row in table.rows]
        return Table.of(name, rows, ["id"])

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

    def _plain_swap(self, trade: BookedTrade) -> SwapTerms | None:
        """One that the curves alone price, and that has nothing to tell. Any other trade is priced alone."""
        if not (_looks_plain(trade) and self._on_curves):
            return None
        try:
            terms = cast(SwapTerms, _terms(trade, messages := Messages()))
        except InputError:
            return None
        return terms if isinstance(terms.notional, float) and not any(messages) else None

    @cached_property
    def _on_curves(self) -> bool:
        choices = self.choices
        if not self.file.spec.curves or choices.engine_name not in ("auto", "analytic"):
            return False
        return not choices.wants_model or not (self._model.makes_curve or self._model.only_prices)

    @cached_property
    def _model(self) -> "type[Model]":
        return model_spec(self.file, self.choices.model, self.choices.param, Messages()).model_type

    def _together(self, swaps: list[tuple[int, SwapTerms]], trades: Sequence[BookedTrade]) -> dict[int, Outcome]:
        """A bad swap is found by halving, and left out."""
        market, first = self.file.market, trades[swaps[0][0]]
        try:
            index = market.index(self._curve_of(first))
            _check_currency(first, index.conventions.currency)
            book = SwapBook([terms for _, terms in swaps], index)
        except InputError:
            halves = (swaps[: len(swaps) // 2], swaps[len(swaps) // 2 :]) if len(swaps) > 3 else ()
            return {position: outcome for half in halves for position, outcome in self._together(half, trades).items()}
        risks = (
            linear_risks(book.legs, book.index, self.bumped, self.with_slopes, book.by_trade)
            if self.bumped
            else [None] * len(swaps)
        )
        model = self._model.name if self.choices.wants_model else "curve"
        leading, outcomes = leading_columns(swaps[0][1], model, "analytic", index.conventions.currency), {}
        within = min(float(market.curves[name].curve.times[-1]) for name in (index.name, index.discount_name))
        for (position, _), npv, facts, horizon, risk in zip(
            swaps, book.npv.tolist(), book.facts(), book.horizons.tolist(), risks, strict=True
        ):
            outcomes[position] = Outcome({**leading, "npv": npv, "error": 0.0, **facts}, risk)
            if horizon > within:
                market.warn_if_beyond(index, horizon, "the swap ends", messages := Messages())
                outcomes[position] = outcomes[position]._replace(messages=tuple(messages))
        return outcomes

    def _alone(self, trade: BookedTrade) -> Outcome:
        messages, risk = Messages(), None
        try:
            priced = self._priced(trade, messages)
            Table.of("price", [priced.row])
            if self.bumped:
                risk = risk_of(priced.method, self.bumped, self.with_slopes, self.keep_going).scaled(
                    priced.method.terms.sign
                )
                note_on_risk(priced.method, risk, self.bumped, self.with_slopes, messages)
                Table.of("risk", [{"dv01": risk.dv01, "gamma": risk.gamma, "vega": risk.total_vega}])
        except (RatecliError, ArithmeticError) as error:
            known = error if isinstance(error, RatecliError) else failed_numerics(error)
            return Outcome({"product": str(trade.fields.get("product", "")) or None}, error=trade.blamed(known))
        return Outcome(priced.row, risk, tuple(messages))

    def _priced(self, trade: BookedTrade, messages: Messages) -> PricedTrade:
        terms, choices = _terms(trade, messages), self.choices
        own: dict[str, Any] = {name: trade.fields[name] for name in CHOICES if name in trade.fields}
        own["curve"] = self._curve_of(trade)
        if "vol" in trade.fields:
            # A trade's own vol stands over the book's model.
            choices = Choices(curve=choices.curve)
        elif "model" in own and model_class(own["model"]) is not self._model:
            choices = replace(choices, param=None)
        if "param" in own:
            own["param"] = _by_name(choices.param) | _by_name(own["param"])
        priced = self._pricer.price(terms, replace(choices, **own), messages)
        _check_currency(trade, cast(str | None, priced.row["currency"]))
        return priced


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
    given = {name: value for name, value in trade.fields.items() if name not in _NO_TERMS}
    return read_terms(str(trade.fields["product"]), given, messages)


def _check_currency(trade: BookedTrade, currency: str | None) -> None:
    if currency and str(trade.fields.get("currency", currency)).upper() != currency.upper():
        raise InputError(
            f"it is in {trade.fields['currency']}, and its curve in {currency}", "Name a `curve` of its own currency."
        )
