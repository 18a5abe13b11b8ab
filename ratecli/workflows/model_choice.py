"""Arriving at a model to use: the parameters that are given, and a calibration for the rest."""

from functools import cached_property
from typing import TYPE_CHECKING

from ratecli.calibration.record import CalibrationRecord
from ratecli.dates.conventions import Conventions
from ratecli.dates.schedule import Scheduler
from ratecli.dates.timeline import timeline_for
from ratecli.errors import InputError, option
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.parameters import REAL_WORLD, Assignments, ModelSpec, read_values
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.models.layout import ParameterLayout
from ratecli.models.registry import DEFAULT_MODEL, model_class
from ratecli.outputs.tables import Row
from ratecli.products.base import Product
from ratecli.records import record
from ratecli.workflows.curve_gap import curve_gap

if TYPE_CHECKING:
    from ratecli.workflows.missing_parameters import Calibrator


def model_spec(file: MarketFile | None, name: str | None, param: Assignments, messages: Messages) -> ModelSpec:
    """The named model, else the file's, else the default; with the file's parameters if it is the file's model."""
    saved = file.model if file else None
    model_type = saved.model_type if saved and name is None else model_class(name or DEFAULT_MODEL, option("model"))
    given = read_values(model_type, param, "param", messages)
    replaced = {each.parameter for each in given if not each.entry}
    inherited = (
        [each for each in saved.given if each.parameter not in replaced]
        if saved and saved.model_type is model_type
        else []
    )
    # Vols and today's rate are the same under either measure.
    drift = [each.parameter.name for each in inherited if not each.parameter.is_vol and each.parameter.name != "r0"]
    if file and saved and saved.measure == REAL_WORLD and drift:
        messages.warn(
            f"{file.spec.source}: the parameters of {model_type.name} are real-world ({', '.join(drift)}), and are "
            "used here as if risk-neutral, so prices under them leave out the market price of risk. "
            "Add --market to `ratecli estimate`, or use `ratecli calibrate`."
        )
    return ModelSpec(model_type, inherited + given)


def refuse_unless_priced(model: type[Model], product: str | None) -> None:
    if model.only_prices and model.only_prices[0] != product:
        raise InputError(f"{model.name} cannot do this: {model.only_prices[1]}", "Use hull-white.", option("model"))


def _announced(model: Model, given: Values, messages: Messages) -> Model:
    for note in model.notes():
        messages.note(note)
    assumed = [p for p in model.parameters if p.is_vol and p.default is not None and p.name not in given]
    if assumed:
        values = " and ".join(f"{p.name}={p.show(model.number(p.name))}" for p in assumed)
        messages.warn(f"options depend on {values}, taken as typical and not fitted. Give your own with --param.")
    return model


@record
class Chosen:
    """A model, the index that it is used on, and the columns that say how far its own curve is from the market's."""

    model: Model
    index: Index
    columns: Row
    calibration: CalibrationRecord


def without_market(spec: ModelSpec, file: MarketFile | None, example: str, messages: Messages) -> Chosen:
    """A model that makes its own curve, with an index on that curve under textbook conventions."""
    name = spec.model_type.name
    if not spec.model_type.makes_curve:
        raise InputError(f"{name} needs a market's curve", f"Name a market, as in: {example}")
    scheduler = Scheduler(timeline_for(file.spec.today if file else None, "none"), Conventions())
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
        from ratecli.workflows.missing_parameters import Calibrator

        return Calibrator(self._market)

    def chosen(self, spec: ModelSpec, index: Index, product: Product | None, messages: Messages) -> Chosen:
        # A trade's own frequency is not that of the quotes, nor of the model's rates.
        index = self._market.indexes[index.name]
        layout = ParameterLayout.of(spec.model_type, spec.given, index.scheduler)
        given = layout.flatten(spec.given)
        if len(values := layout.with_defaults(given)) == len(layout.parameters):
            model, calibration = layout.build(values, index), CalibrationRecord(layout, given, values)
        else:
            model, calibration = self._calibrator.calibrated(layout, given, index, product, messages)
        return Chosen(
            _announced(model, given, messages), index, curve_gap(model, self._market, index, messages), calibration
        )


def choose_model(
    file: MarketFile | None, name: str | None, param: Assignments, curve: str | None, example: str, messages: Messages
) -> Chosen:
    """For a command that is about the model itself, and not a trade."""
    spec = model_spec(file, name, param, messages)
    refuse_unless_priced(spec.model_type, None)
    if file is None and name is None:
        raise InputError("no market is given", f"For example: {example}")
    if file is None or not (file.spec.curves or curve):
        return without_market(spec, file, example, messages)
    if name is None and file.model is None:
        messages.note(f"no model is named, so {spec.model_type.name} is used.")
    return ModelMaker(file.market).chosen(spec, file.market.index(curve, for_options=True), None, messages)
