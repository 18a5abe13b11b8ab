"""Arriving at a model to use: the parameters that are given, and a calibration for the rest."""

from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from ratecli.calibration.record import CalibrationRecord
from ratecli.dates.conventions import Conventions
from ratecli.dates.scheduler import Scheduler
from ratecli.errors import InputError, option
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.models.layout import REAL_WORLD, ModelSpec, ParameterLayout
from ratecli.pricing.curve_gap import curve_gap
from ratecli.pricing.scopes import scopes_of
from ratecli.products.base import Columns, Product
from ratecli.records import record

if TYPE_CHECKING:
    from ratecli.pricing.missing_parameters import Calibrator


def with_saved(spec: ModelSpec, saved: ModelSpec, source: str, messages: Messages) -> ModelSpec:
    """With the parameters that it leaves out from the file `source`, if the model saved there is the same."""
    replaced = {each.parameter for each in spec.given if not each.entry}
    inherited = [each for each in saved.given if each.parameter not in replaced and saved.model_type is spec.model_type]
    # Vols and today's rate are the same under either measure.
    drift = [each.parameter.name for each in inherited if not each.parameter.is_vol and each.parameter.name != "r0"]
    if saved.measure == REAL_WORLD and drift:
        messages.warn(
            f"{source}: the parameters of {spec.model_type.name} are real-world ({', '.join(drift)}), and are "
            "used here as if risk-neutral, so prices under them leave out the market price of risk. "
            "Add --market to `ratecli estimate`, or use `ratecli calibrate`."
        )
    fit = saved.fit and replace(saved.fit, is_current=saved.fit.is_current and not spec.given)
    return ModelSpec(spec.model_type, inherited + spec.given, fit=fit if inherited else None)


def _repeat_doubts(spec: ModelSpec, product: Product | None, messages: Messages) -> None:
    """Those of the fit that the parameters were saved from."""
    if (fit := spec.fit) is None:
        return
    scopes, edited = scopes_of(product), " (from before its parameters were changed)" * (not fit.is_current)
    for warning in (each for each in fit.warnings if each.about in scopes):
        messages.warn(f"in the saved calibration{edited}, {warning.text}")
    if product and fit.years and product.horizon > 1.1 * fit.years + 0.5:
        messages.warn(
            f"the {product.terms.product} runs for {product.horizon:.3g} years, and the saved model's quotes "
            f"reach {fit.years:.3g}. Calibrate to longer ones."
        )


def refuse_unless_priced(model: type[Model], product: str | None) -> None:
    if model.only_prices and model.only_prices[0] != product:
        raise InputError(f"{model.name} cannot do this: {model.only_prices[1]}", "Use hull-white.", option("model"))


def _announced(model: Model, given: Values, messages: Messages) -> Model:
    for note in model.notes():
        messages.note(note)
    assumed = [
        p for p in model.parameters if p.is_vol and not p.is_scale and p.default is not None and p.name not in given
    ]
    if assumed:
        values = " and ".join(f"{p.name}={p.show(model.number(p.name))}" for p in assumed)
        messages.warn(f"options depend on {values}, taken as typical and not fitted. Give your own with --param.")
    return model


@record
class Chosen:
    """A model, the index that it is used on, and the columns that say how far its own curve is from the market's."""

    model: Model
    index: Index
    columns: Columns
    calibration: CalibrationRecord


def without_market(spec: ModelSpec, today: date | None, example: str, messages: Messages) -> Chosen:
    """A model that makes its own curve, with an index on that curve under textbook conventions."""
    name = spec.model_type.name
    if not spec.model_type.makes_curve:
        raise InputError(f"{name} needs a market's curve", f"Name a market, as in: {example}")
    scheduler = Scheduler.of(today, Conventions())
    layout = ParameterLayout.of(spec.model_type, spec.given, scheduler)
    values = layout.with_defaults(layout.flatten(spec.given))
    if missing := [parameter for parameter in layout.parameters if parameter.name not in values]:
        options = " ".join(f"--param {p.name}={p.show(p.start)}" for p in missing)
        raise InputError(
            f"{name} lacks {', '.join(p.name for p in missing)}, and there is no market curve to fit it to",
            f"Name a market, or add, for example, {options}.",
        )
    model = _announced(layout.build(values), layout.flatten(spec.given), messages)
    return Chosen(
        model,
        Index(name, scheduler, model.curve, model.curve, name),
        {},
        CalibrationRecord(layout, layout.flatten(spec.given), values),
    )


class ModelMaker:
    """Models on one market, which share their calibrations."""

    def __init__(self, market: Market) -> None:
        self._market = market

    @cached_property
    def _calibrator(self) -> "Calibrator":
        # Calibration takes longer to load than most prices take to compute.
        from ratecli.pricing.missing_parameters import Calibrator

        return Calibrator(self._market)

    def chosen(self, spec: ModelSpec, index: Index, product: Product | None, messages: Messages) -> Chosen:
        layout = ParameterLayout.of(spec.model_type, spec.given, index.scheduler)
        given = layout.flatten(spec.given)
        _repeat_doubts(spec, product, messages)
        if len(values := layout.with_defaults(given)) == len(layout.parameters):
            model, calibration = layout.build(values, index), CalibrationRecord(layout, given, values)
        else:
            model, calibration = self._calibrator.calibrated(layout, given, index, product, messages)
        return Chosen(
            _announced(model, given, messages), index, curve_gap(model, self._market, index, messages), calibration
        )
