"""`ratecli price`: the value of one trade."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.registry import ENGINE_CHOICES, engine_named
from ratecli.engines.valuing import value_by
from ratecli.errors import InputError, option
from ratecli.inputs.choices import read_choice
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.options import read_settings
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.trade import read_terms
from ratecli.market.curve import Curve
from ratecli.messages import Messages
from ratecli.outputs.tables import Row, Table
from ratecli.products.base import Product, RateOption, resolve
from ratecli.products.terms import RateOptionTerms, Terms
from ratecli.workflows.cash_flow_table import cash_flow_chart, cash_flow_table
from ratecli.workflows.load import MarketArgument, load_market
from ratecli.workflows.model_choice import Chosen, model_spec, on_market, refuse_unless_priced, without_market
from ratecli.workflows.result import Result, workflow


@dataclass(frozen=True)
class _Priced:
    """A long position's value, what gave it, and the discount curve that it rests on."""

    valuation: Valuation
    model: str
    curve: Curve
    engine: str = "analytic"
    columns: Row = field(default_factory=dict)
    on_request: dict[str, Callable[[], Table]] = field(default_factory=dict)


@workflow
def price(
    product: str,
    market: MarketArgument | None = None,
    *,
    model: str | None = None,
    param: Assignments = None,
    engine: str | None = None,
    paths: object = None,
    seed: object = None,
    step: object = None,
    upper_bound: bool = False,
    curve: str | None = None,
    **terms: object,
) -> Result:
    """Prices one trade, whose terms have the names of the command's options.

    Tables: `price`; by name, `cashflows` and, for early exercise, `exercises`.
    """
    file = None if market is None else load_market(market)
    messages = file.all_messages() if file else Messages()
    trade = read_terms(product, terms, messages)
    engine = read_choice(engine or "auto", ENGINE_CHOICES, "engine", option("engine"))
    if engine == "auto" and (paths is not None or upper_bound or step is not None):
        engine = "monte-carlo" if paths is not None or upper_bound else "tree"
    settings = replace(read_settings(trade.size, paths, seed, step), upper_bound=bool(upper_bound))
    wants_model = bool(model or param or engine not in ("auto", "analytic"))
    has_vol = isinstance(trade, RateOptionTerms) and trade.vol is not None
    if has_vol and wants_model:
        raise InputError(
            "a given vol and a model both set the price", "Give --vol or a model, not both.", option("vol")
        )
    spec = model_spec(file, model, param, messages)
    if wants_model or (trade.is_option and not has_vol):
        refuse_unless_priced(spec.model_type, trade.product)
    if file and file.spec.curves:
        resolved = resolve(trade, file.market.index(curve, for_options=trade.is_option))
        index = resolved.index
        file.market.warn_if_beyond(index, resolved.horizon, f"the {trade.product} ends", messages)
        priced = None if wants_model else _without_model(resolved, file, messages)
        if (
            priced is None
            and resolved.contract.is_fixed_flows
            and not spec.model_type.makes_curve
            and engine in ("auto", "analytic")
        ):
            # The model reprices the curve whatever its parameters, so there is nothing to calibrate.
            priced = _Priced(Valuation(resolved.value_on_curves(messages)), spec.model_type.name, index.discount)
        if priced is None:
            if model is None and file.model is None:
                messages.note(f"no model is named, so the {trade.product} is priced under {spec.model_type.name}.")
            priced = _under(
                on_market(spec, file, index, resolved, messages), resolved, trade, engine, settings, messages
            )
    else:
        example = f"ratecli price {trade.product} {trade.example}"
        if has_vol or curve or not (wants_model or file):
            raise InputError("no market with a curve is given", f"For example: {example}")
        chosen = without_market(spec, file, example, messages)
        resolved = resolve(trade, chosen.index)
        priced = _under(chosen, resolved, trade, engine, settings, messages)
    _note_unused(priced, {"paths": paths, "seed": seed, "step": step}, terms.get("beta"), messages)
    if upper_bound and priced.valuation.gaps is None:
        messages.note("--upper-bound is for early exercise by Monte Carlo, and has no effect here.")
    cash_flows = partial(cash_flow_table, trade.product, resolved, trade.sign, resolved.index.discount)
    return Result(
        [Table.of("price", [_row(trade, resolved, priced)], file_only=["id"])],
        messages,
        on_request={"cashflows": cash_flows, **priced.on_request},
        chart=partial(cash_flow_chart, trade.product, resolved, trade.sign),
        inputs=file.paths if file else (),
    )


def _without_model(product: Product, file: MarketFile, messages: Messages) -> _Priced | None:
    """By the curves alone, or by vols; None where that is not enough, or the file names a model."""
    discount = product.index.discount
    if not product.has_options:
        return _Priced(Valuation(product.value_on_curves(messages)), "curve", discount)
    if not isinstance(product, RateOption) or product.contract.rights:
        return None
    vols = product.given_vols() or (None if file.model else product.market_vols(file.market, messages))
    if vols is None:
        return None
    npv, facts = product.value_at(vols)
    return _Priced(Valuation(npv), "bachelier" if vols.vol_type.kind == "normal" else "black", discount, columns=facts)


def _under(
    chosen: Chosen, product: Product, trade: Terms, engine_name: str, settings: Settings, messages: Messages
) -> _Priced:
    model, contract, columns = chosen.model, product.contract, dict(chosen.columns)
    model.check(product.horizon)
    engine, valuation = value_by(engine_name, model, contract, settings, trade.product)
    if gaps := valuation.gaps:
        low, high = sorted(trade.sign * (valuation.npv + gap) for gap in (-gaps.issuer, gaps.holder))
        columns |= {"lower_bound": low, "upper_bound": high, "duality_gap": high - low, "gap_error": gaps.error}
    if valuation.shortfall:
        messages.warn(
            f"{valuation.shortfall}: its error is {valuation.error / settings.notional * 1e4:.2g}bp of the notional."
        )
    if columns and contract.is_fixed_flows:
        columns["market_npv"] = trade.sign * contract.value_of_flows(product.index.discount)

    def at_spread(spread: float) -> float:
        return engine.value(model, contract.discounted(spread), settings.like(valuation)).npv

    columns |= product.sensitivities(valuation.npv, model.curve, at_spread)
    if "effective_convexity" in columns and engine.name == "tree" and settings.step:
        messages.warn(
            "on a tree of a given --step, effective convexity is mostly the noise of its nodes. Leave it out."
        )
    on_request = (
        {"exercises": partial(_exercises, trade.product, product, chosen, engine, settings)} if contract.rights else {}
    )
    return _Priced(valuation, model.name, model.curve, engine.name, columns, dict(on_request))


def _exercises(name: str, product: Product, chosen: Chosen, engine: Engine, settings: Settings) -> Table:
    from ratecli.workflows.exercise_table import exercise_table

    return exercise_table(name, product, chosen.model, engine, settings)


def _note_unused(priced: _Priced, settings: dict[str, object], beta: object, messages: Messages) -> None:
    heeded = engine_named(priced.engine).heeds if any(value is not None for value in settings.values()) else ()
    for name, value in settings.items():
        if value is not None and name not in heeded:
            messages.note(f"the {priced.engine} engine has no use for --{name}.")
    if beta is not None and priced.model not in ("bachelier", "black"):
        messages.note(f"--beta shapes the quoted smile, and has no effect under {priced.model}.")


def _row(trade: Terms, product: Product, priced: _Priced) -> Row:
    npv = priced.valuation.npv
    return {
        "id": trade.product,
        "product": trade.product,
        "model": priced.model,
        "engine": priced.engine,
        "currency": product.index.conventions.currency,
        "npv": trade.sign * npv,
        "error": priced.valuation.error,
        **product.facts(npv, priced.curve),
        **priced.columns,
    }
