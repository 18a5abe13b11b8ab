"""`ratecli price`: the value of one trade."""

from dataclasses import dataclass, field
from functools import partial

from ratecli.engines.base import Valuation
from ratecli.engines.registry import ENGINE_CHOICES, choose_engine
from ratecli.errors import InputError, option
from ratecli.inputs.choices import read_choice
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.parameters import Assignments, ModelSpec
from ratecli.inputs.trade import read_terms
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.outputs.tables import Row, Table
from ratecli.products.base import Product, RateOption, resolve
from ratecli.products.terms import RateOptionTerms, Terms
from ratecli.workflows.cash_flow_table import cash_flow_chart, cash_flow_table
from ratecli.workflows.curve_gap import curve_gap
from ratecli.workflows.load import MarketArgument, load_market
from ratecli.workflows.model_choice import complete_model, model_spec, model_without_market
from ratecli.workflows.result import Result, workflow


@dataclass(frozen=True)
class _Priced:
    """A long position's value, what gave it, and the discount curve that it rests on."""

    valuation: Valuation
    model: str
    curve: Curve
    engine: str = "analytic"
    columns: Row = field(default_factory=dict)


@workflow
def price(
    product: str,
    market: MarketArgument | None = None,
    *,
    model: str | None = None,
    param: Assignments = None,
    engine: str | None = None,
    curve: str | None = None,
    **terms: object,
) -> Result:
    """Prices one trade, whose terms have the names of the command's options. Tables: `price`; `cashflows` by name."""
    file = None if market is None else load_market(market)
    messages = file.all_messages() if file else Messages()
    trade = read_terms(product, terms, messages)
    engine = read_choice(engine or "auto", ENGINE_CHOICES, "engine", option("engine"))
    wants_model = bool(model or param or engine not in ("auto", "analytic"))
    has_vol = isinstance(trade, RateOptionTerms) and trade.vol is not None
    if has_vol and wants_model:
        raise InputError(
            "a given vol and a model both set the price", "Give --vol or a model, not both.", option("vol")
        )
    spec = model_spec(file, model, param, messages)
    if file and file.spec.curves:
        index = file.market.index(curve, for_options=isinstance(trade, RateOptionTerms))
        resolved = resolve(trade, index)
        file.market.warn_if_beyond(index, resolved.horizon, f"the {trade.product} ends", messages)
        priced = None if wants_model else _without_model(resolved, file, index, messages)
        if priced is None:
            if model is None and file.model is None:
                messages.note(f"no model is named, so the {trade.product} is priced under {spec.model_type.name}.")
            priced = _on_market(resolved, trade, spec, engine, file.market, index, messages)
    else:
        example = f"ratecli price {trade.product} {trade.example}"
        if has_vol or curve or not (wants_model or file):
            raise InputError("no market with a curve is given", f"For example: {example}")
        own_model, index = model_without_market(spec, file, example)
        resolved = resolve(trade, index)
        priced = _under(own_model, resolved, trade, engine)
    table = Table.of("price", [_row(trade, resolved, index, priced)], file_only=["id"])
    return Result(
        [table],
        messages,
        on_request={"cashflows": partial(cash_flow_table, trade.product, resolved, trade.sign, index.discount)},
        chart=partial(cash_flow_chart, trade.product, resolved, trade.sign),
        inputs=file.paths if file else (),
    )


def _without_model(product: Product, file: MarketFile, index: Index, messages: Messages) -> _Priced | None:
    """By the curves alone, or by vols; None where that is not enough, or the file names a model."""
    if not product.has_options:
        return _Priced(Valuation(product.value_on_curves(messages)), "curve", index.discount)
    if not isinstance(product, RateOption):
        return None
    vols = product.given_vols() or (None if file.model else product.market_vols(file.market, messages))
    if vols is None:
        return None
    npv, facts = product.value_at(vols)
    formula = "bachelier" if vols.vol_type.kind == "normal" else "black"
    return _Priced(Valuation(npv), formula, index.discount, columns=facts)


def _on_market(
    product: Product, trade: Terms, spec: ModelSpec, engine: str, market: Market, index: Index, messages: Messages
) -> _Priced:
    if product.contract.is_fixed_flows and not spec.model_type.makes_curve and engine in ("auto", "analytic"):
        # The model reprices the curve whatever its parameters, so there is nothing to calibrate.
        npv = product.contract.value_of_flows(index.discount)
        return _Priced(Valuation(npv), spec.model_type.name, index.discount)
    model = complete_model(spec, market, index, not product.contract.is_fixed_flows, messages)
    columns = dict(curve_gap(model, market, index, messages))
    if columns and product.contract.is_fixed_flows:
        columns["market_npv"] = trade.sign * product.contract.value_of_flows(index.discount)
    return _under(model, product, trade, engine, columns)


def _under(model: Model, product: Product, trade: Terms, engine_name: str, columns: Row | None = None) -> _Priced:
    engine = choose_engine(engine_name, type(model), map(type, product.contract.parts), trade.product)
    return _Priced(engine.value(model, product.contract), model.name, model.curve, engine.name, columns or {})


def _row(trade: Terms, product: Product, index: Index, priced: _Priced) -> Row:
    npv = priced.valuation.npv
    return {
        "id": trade.product,
        "product": trade.product,
        "model": priced.model,
        "engine": priced.engine,
        "currency": index.conventions.currency,
        "npv": trade.sign * npv,
        "error": priced.valuation.error,
        **product.facts(npv, priced.curve),
        **priced.columns,
    }
