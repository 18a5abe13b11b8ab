"""Choosing what prices a trade, and pricing it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import field, replace
from functools import partial

from ratecli import limits
from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.registry import ENGINE_CHOICES, engine_named
from ratecli.engines.valuing import value_by
from ratecli.errors import InputError, option
from ratecli.inputs.choices import read_choice
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.options import read_seed
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.times import read_tenor
from ratecli.market.curve import Curve
from ratecli.market.strike import Strike
from ratecli.messages import Messages
from ratecli.outputs.tables import Row, Table
from ratecli.products.base import Product, RateOption, resolve
from ratecli.products.terms import RateOptionTerms, Terms
from ratecli.records import record
from ratecli.risk.methods import AtVols, Method, OnCurves, UnderModel
from ratecli.workflows.curve_gap import warn_if_exploding
from ratecli.workflows.model_choice import Chosen, ModelMaker, model_spec, refuse_unless_priced, without_market


@record
class Choices:
    """The options that say how to price, as given."""

    model: str | None = None
    param: Assignments = None
    engine: str | None = None
    paths: object = None
    seed: object = None
    step: object = None
    curve: str | None = None
    upper_bound: bool = False

    @property
    def engine_name(self) -> str:
        name = read_choice(self.engine or "auto", ENGINE_CHOICES, "engine", option("engine"))
        if name != "auto" or not (self.paths is not None or self.upper_bound or self.step is not None):
            return name
        return "monte-carlo" if self.paths is not None or self.upper_bound else "tree"

    @property
    def wants_model(self) -> bool:
        return bool(self.model or self.param or self.engine_name not in ("auto", "analytic"))

    def check(self) -> None:
        read_choice(self.engine_name, ENGINE_CHOICES, "engine", option("engine"))
        self.settings(1.0)

    def settings(self, notional: float) -> Settings:
        return Settings(
            notional,
            None if self.paths is None else read_whole(str(self.paths), option("paths"), 1, limits.PATHS),
            read_seed(self.seed),
            None if self.step is None else read_tenor(str(self.step), option("step")).years,
            upper_bound=bool(self.upper_bound),
        )


@record
class PricedTrade:
    """`row` has the columns after `id`."""

    row: Row
    method: Method
    on_request: Mapping[str, Callable[[], Table]]


@record
class _Found:
    """A long position's value, what gave it, and the discount curve that it rests on."""

    valuation: Valuation
    model: str
    curve: Curve
    method: Callable[[Terms, Product], Method]
    engine: str = "analytic"
    columns: Row = field(default_factory=dict)
    on_request: Mapping[str, Callable[[], Table]] = field(default_factory=dict)


class Pricer:
    """The trades that one pricer prices share its calibrations."""

    def __init__(self, file: MarketFile | None) -> None:
        self.file = file
        self._models = ModelMaker(file.market) if file and file.spec.curves else None

    def price(self, trade: Terms, choices: Choices, messages: Messages) -> PricedTrade:
        product, found = self._found(trade, choices, messages)
        _note_unused(found, trade, choices, messages)
        npv = found.valuation.npv
        facts = product.facts(npv, found.curve)
        row = {
            **leading_columns(trade, found.model, found.engine, product.index.conventions.currency),
            "npv": trade.sign * npv,
            "error": found.valuation.error,
            **facts,
            **found.columns,
        }
        return PricedTrade(row, found.method(struck(trade, facts), product), found.on_request)

    def _found(self, trade: Terms, choices: Choices, messages: Messages) -> tuple[Product, _Found]:
        file, wants_model, settings = self.file, choices.wants_model, choices.settings(trade.size)
        has_vol = isinstance(trade, RateOptionTerms) and trade.vol is not None
        if has_vol and wants_model:
            raise InputError(
                "a given vol and a model both set the price", "Give --vol or a model, not both.", option("vol")
            )
        spec = model_spec(file, choices.model, choices.param, messages)
        if wants_model or (trade.is_option and not has_vol):
            refuse_unless_priced(spec.model_type, trade.product)
        if file is None or self._models is None:
            example = f"ratecli price {trade.product} {trade.example}"
            if has_vol or choices.curve or not (wants_model or file):
                raise InputError("no market with a curve is given", f"For example: {example}")
            chosen = without_market(spec, file, example, messages)
            product = resolve(trade, chosen.index)
            return product, _under(chosen, product, trade, choices.engine_name, settings, messages)
        product = resolve(trade, file.market.index(choices.curve, for_options=trade.is_option))
        index = product.index
        file.market.warn_if_beyond(index, product.horizon, f"the {trade.product} ends", messages)
        if not wants_model and (found := _without_model(product, file, messages)):
            return product, found
        if (
            product.contract.is_fixed_flows
            and not spec.model_type.makes_curve
            and choices.engine_name in ("auto", "analytic")
        ):
            # The model reprices the curve whatever its parameters, so there is nothing to calibrate.
            return product, _Found(
                Valuation(product.value_on_curves(messages)), spec.model_type.name, index.discount, OnCurves
            )
        if choices.model is None and file.model is None:
            messages.note(f"no model is named, so the {trade.product} is priced under {spec.model_type.name}.")
        chosen = self._models.chosen(spec, index, product, messages)
        return product, _under(chosen, product, trade, choices.engine_name, settings, messages)


def leading_columns(trade: Terms, model: str, engine: str, currency: str | None) -> Row:
    return {"product": trade.product, "model": model, "engine": engine, "currency": currency}


def struck(trade: Terms, facts: Row) -> Terms:
    """With a strike at the money as the number that it is today."""
    for name in ("rate", "strike"):
        strike, level = getattr(trade, name, None), facts.get(name)
        if isinstance(strike, Strike) and isinstance(level, float) and getattr(trade, "strike_yield", None) is None:
            return replace(trade, **{name: Strike(float(level), relative=False)})  # type: ignore[arg-type]
    return trade


def _without_model(product: Product, file: MarketFile, messages: Messages) -> _Found | None:
    """By the curves alone, or by vols; None where that is not enough, or the file names a model."""
    discount = product.index.discount
    if not product.has_options:
        return _Found(Valuation(product.value_on_curves(messages)), "curve", discount, OnCurves)
    if not isinstance(product, RateOption) or product.contract.rights:
        return None
    vols = product.given_vols() or (None if file.model else product.market_vols(file.market, messages))
    if vols is None:
        return None
    npv, facts = product.value_at(vols)
    return _Found(
        Valuation(npv), "bachelier" if vols.vol_type.kind == "normal" else "black", discount, AtVols, columns=facts
    )


def _under(
    chosen: Chosen, product: Product, trade: Terms, engine_name: str, settings: Settings, messages: Messages
) -> _Found:
    model, contract, columns = chosen.model, product.contract, dict(chosen.columns)
    model.check(product.horizon)
    warn_if_exploding(model, product.horizon, messages)
    engine, valuation = value_by(engine_name, model, contract, settings, trade.product)
    if gaps := valuation.gaps:
        low, high = sorted(trade.sign * (valuation.npv + gap) for gap in (-gaps.issuer, gaps.holder))
        columns |= {"lower_bound": low, "upper_bound": high, "duality_gap": high - low, "gap_error": gaps.error}
        margin = 2 * math.hypot(valuation.error, gaps.error)
        messages.note(
            f"with two standard errors of noise, the bounds are {low - margin:,.2f} and {high + margin:,.2f}."
        )
    if valuation.shortfall:
        error_bp = float(f"{valuation.error / settings.notional * 1e4:.2g}")
        messages.warn(f"{valuation.shortfall}: its error is {error_bp:,g}bp of the notional.")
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
    method = partial(UnderModel, calibration=chosen.calibration, engine=engine, settings=settings.like(valuation))
    return _Found(valuation, model.name, model.curve, method, engine.name, columns, on_request)


def _exercises(name: str, product: Product, chosen: Chosen, engine: Engine, settings: Settings) -> Table:
    from ratecli.workflows.pricing.exercise_table import exercise_table

    return exercise_table(name, product, chosen.model, engine, settings)


def _note_unused(found: _Found, trade: Terms, choices: Choices, messages: Messages) -> None:
    given = [name for name in ("paths", "seed", "step") if getattr(choices, name) is not None]
    for name in given:
        if name not in engine_named(found.engine).options_used:
            messages.note(f"the {found.engine} engine has no use for --{name}.")
    if choices.upper_bound and found.valuation.gaps is None:
        messages.note("--upper-bound is for early exercise by Monte Carlo, and has no effect here.")
    if getattr(trade, "beta", None) is not None and found.model not in ("bachelier", "black"):
        messages.note(f"--beta shapes the quoted smile, and has no effect under {found.model}.")
