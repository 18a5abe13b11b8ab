"""Choosing what prices a trade, and pricing it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import field, replace
from datetime import date

from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.valuing import value_by
from ratecli.errors import InputError, option
from ratecli.legs.leg import Settlement
from ratecli.legs.rates import is_mistimed
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.layout import ModelSpec
from ratecli.pricing.curve_gap import warn_if_exploding
from ratecli.pricing.market_price import beside_the_market
from ratecli.pricing.model_choice import Chosen, ModelMaker, refuse_unless_priced, without_market
from ratecli.products.base import Columns, Product, resolve
from ratecli.products.context import Context, find_index
from ratecli.products.contract import Contract
from ratecli.products.rate_option import RateOption
from ratecli.products.terms import RateOptionTerms, Terms
from ratecli.records import record

MISTIMED = (
    "a rate that is paid at another time than the end of its own tenor has a convexity, which its forward leaves out: "
    "a few bp at ten years. Add --model hull-white."
)


@record
class Request:
    """How a trade is to be priced. `model` is the one to use if any is needed, and `settings` lack the notional.

    The user `wants_model` whatever the trade, `names_model` by an option, or has a `saved_model` in the market's file.
    """

    model: ModelSpec
    wants_model: bool
    names_model: bool
    saved_model: bool
    engine: str
    settings: Settings
    curve: str | None = None
    since: date | None = None
    # The engine's options that were given.
    options_given: tuple[str, ...] = ()

    @property
    def is_served_by_curves(self) -> bool:
        """For fixed flows. A model that takes the market's curve reprices them whatever its parameters."""
        model = self.model.model_type
        return not self.wants_model or (
            self.engine in ("auto", "analytic") and not (model.makes_curve or model.only_prices)
        )


@record
class ModelUse:
    """The model behind a price, and the engine with the settings that gave it."""

    chosen: Chosen
    engine: Engine
    settings: Settings

    def value_of(self, contract: Contract) -> float:
        """Of another contract, in the same way."""
        model = self.chosen.model
        if contract.is_fixed_flows:
            return contract.value_of_flows(model.curve)
        return self.engine.value(model, contract, self.settings).npv


@record
class Price:
    """A long position's value without its fees, what gave it, and the discount curve that it rests on."""

    product: Product
    valuation: Valuation
    curve: Curve
    model: str = "curve"
    columns: Columns = field(default_factory=dict)
    under: ModelUse | None = None
    from_vols: bool = False

    @property
    def npv(self) -> float:
        """Of a long position, with its fees."""
        return self.valuation.npv + self.product.fees_value(self.curve)

    @property
    def row(self) -> Columns:
        """The columns after `id`."""
        product, terms = self.product, self.product.terms
        engine = self.under.engine.name if self.under else "analytic"
        row = leading_columns(terms, self.model, engine, product.index)
        row |= {"npv": terms.sign * self.npv + 0.0, "error": self.valuation.error}
        if not product.is_live:
            return row if product.projection.coupons else row | {"status": "matured"}
        row |= product.columns(self.valuation.npv, self.curve) | self.columns
        if product.shows_accrued:
            accrued = sum((float(leg.amount.sum()) for leg in product.accrued), 0.0)
            row |= {"accrued": terms.sign * accrued + 0.0, "clean_npv": terms.sign * (self.npv - accrued) + 0.0}
        return row


def leading_columns(terms: Terms, model: str, engine: str, index: Index) -> Columns:
    return {"product": terms.product, "model": model, "engine": engine, "currency": index.conventions.currency}


def note_matured(product: str, messages: Messages) -> None:
    messages.note(f"the {product} has nothing left to pay, and is marked matured.")


def first_index(terms: Terms, market: Market, curve: str | None) -> Index:
    """The one that its legs name; else that of the `curve`; else the market's own choice."""
    if named := terms.first_index:
        if curve is not None:
            # A slip is named even where it would not matter.
            market.index(curve)
        return find_index(market.indexes, *named)
    return market.index(curve, for_options=terms.has_options)


class Pricer:
    """The trades that one pricer prices share its calibrations. A `market` may have a date but no curve."""

    def __init__(self, market: Market | None) -> None:
        self._market = market
        self._models = ModelMaker(market) if market and market.indexes else None

    def price(self, terms: Terms, request: Request, messages: Messages) -> Price:
        price = self._price(terms, request, messages)
        if not price.product.projection.coupons:
            note_matured(terms.product, messages)
        elif price.product.is_live:
            _note_unused(price, request, messages)
        return price

    def _price(self, terms: Terms, request: Request, messages: Messages) -> Price:
        market, spec = self._market, request.model
        has_vol = isinstance(terms, RateOptionTerms) and terms.vol is not None
        if has_vol and request.wants_model:
            raise InputError(
                "a given vol and a model both set the price", "Give --vol or a model, not both.", option("vol")
            )
        if request.wants_model or (terms.has_options and not has_vol):
            refuse_unless_priced(spec.model_type, terms.product)
        if market is None or self._models is None:
            example = f"ratecli price {terms.product} {terms.example}"
            if has_vol or request.curve or not (request.wants_model or market):
                raise InputError("no market with a curve is given", f"For example: {example}")
            chosen = without_market(spec, market.spec.today if market else None, example, messages)
            product = resolve(terms, _context(chosen.index, {chosen.index.name: chosen.index}, request, messages))
            return _under(chosen, product, request, messages)
        product = resolve(terms, _context(first_index(terms, market, request.curve), market.indexes, request, messages))
        for name in product.projection.curve_names - {product.index.discount_name} | {product.index.name}:
            market.warn_if_beyond(market.indexes[name], product.horizon, f"the {terms.product} ends", messages)
        on_curves = Price(product, Valuation(product.legs_value), product.index.discount)
        if not product.is_live:
            return on_curves
        if not request.wants_model and (price := _without_model(on_curves, market, request, messages)):
            _note_convexity(product, messages)
            return price
        if not product.trade.has_options and request.is_served_by_curves and product.contract.is_fixed_flows:
            return replace(on_curves, model=spec.model_type.name)
        if not (request.names_model or request.saved_model):
            messages.note(f"no model is named, so the {terms.product} is priced under {spec.model_type.name}.")
        price = _under(self._models.chosen(spec, product.index, product, messages), product, request, messages)
        beside = beside_the_market(product, price.valuation.npv, price.model, market, messages)
        return replace(price, columns=price.columns | beside)


def _context(index: Index, indexes: Mapping[str, Index], request: Request, messages: Messages) -> Context:
    since = 0.0 if request.since is None else index.timeline.time_of(request.since, option("since"))
    if since > 0:
        raise InputError(f"{request.since} is after the market's date", "Give a date that has passed.", option("since"))
    return Context(index, indexes, defaultdict(Messages, {0: messages}), since)


def _without_model(on_curves: Price, market: Market, request: Request, messages: Messages) -> Price | None:
    """By the curves alone, or by vols; None where that is not enough, or the file names a model."""
    product = on_curves.product
    if not product.trade.has_options:
        return on_curves
    if not isinstance(product, RateOption):
        return None
    if not product.takes_a_vol:
        if product.terms.vol is not None:
            raise InputError(
                "one vol prices only a fixed rate against a floating one", "Give a --model.", option("vol")
            )
        return None
    vols = product.given_vols() or (None if request.saved_model else product.market_vols(market, messages))
    if vols is None:
        return None
    model = "bachelier" if vols.vol_type.kind == "normal" else "black"
    valuation = Valuation(product.npv_at(vols))
    return replace(on_curves, valuation=valuation, model=model, columns=product.vol_columns(vols), from_vols=True)


def _note_convexity(product: Product, messages: Messages) -> None:
    """For a price without a model."""
    for value in product.value.legs:
        if value.leg.settlement is Settlement.MARGINED:
            messages.note(
                "the futures rate is taken to be the forward. For its convexity, add --model hull-white."
                if product.index.convexity is None
                else "the convexity is the curve's own, from its Hull-White sigma and kappa."
            )
        elif is_mistimed(value.leg.rate, value.periods).any():
            messages.warn(MISTIMED)


def _under(chosen: Chosen, product: Product, request: Request, messages: Messages) -> Price:
    model, contract, terms, columns = chosen.model, product.contract, product.terms, dict(chosen.columns)
    settings, fees = replace(request.settings, notional=terms.size), product.fees_value(model.curve)
    model.check(product.horizon)
    warn_if_exploding(model, product.horizon, messages)
    engine, valuation = value_by(request.engine, model, contract, settings, terms.product)
    if gaps := valuation.gaps:
        low, high = sorted(terms.sign * (valuation.npv + fees + gap) for gap in (-gaps.issuer, gaps.holder))
        columns |= {"lower_bound": low, "upper_bound": high, "duality_gap": high - low, "gap_error": gaps.error}
        margin = 2 * math.hypot(valuation.error, gaps.error)
        messages.note(
            f"with two standard errors of noise, the bounds are {low - margin:,.2f} and {high + margin:,.2f}."
        )
    if valuation.shortfall:
        error_bp = float(f"{valuation.error / settings.notional * 1e4:.2g}")
        messages.warn(f"{valuation.shortfall}: its error is {error_bp:,g}bp of the notional.")
    if columns and contract.is_fixed_flows:
        columns["market_npv"] = terms.sign * float(product.value.npv[0])
    use = ModelUse(chosen, engine, settings.like(valuation))
    columns |= product.model_columns(valuation.npv, model.curve, use.value_of)
    if "effective_convexity" in columns and engine.name == "tree" and settings.step:
        messages.warn(
            "on a tree of a given --step, effective convexity is mostly the noise of its nodes. Leave it out."
        )
    return Price(product, valuation, model.curve, model.name, columns, use)


def _note_unused(price: Price, request: Request, messages: Messages) -> None:
    engine = price.under.engine if price.under else None
    for name in request.options_given:
        if name not in (engine.options_used if engine else ()):
            messages.note(f"the {engine.name if engine else 'analytic'} engine has no use for --{name}.")
    if request.settings.upper_bound and price.valuation.gaps is None:
        messages.note("--upper-bound is for early exercise by Monte Carlo, and has no effect here.")
    if getattr(price.product.terms, "beta", None) is not None and not price.from_vols:
        messages.note(f"--beta shapes the quoted smile, and has no effect under {price.model}.")
