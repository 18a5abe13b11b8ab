"""`ratecli calibrate`: a model fitted to a market."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from ratecli.calibration.checks import Check, run_checks
from ratecli.calibration.choices import ITERATIONS, Controls, Selection
from ratecli.calibration.doubts import warn_of_vols_from_a_curve
from ratecli.calibration.fit import Calibration, fit
from ratecli.calibration.selection import default_target, select_target, vol_remedy, with_steps
from ratecli.calibration.targets import Comparison, Target
from ratecli.errors import NOWHERE, option
from ratecli.inputs.market_file import FORMAT_VERSION, MarketFile
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.options import read_selection, split_list
from ratecli.inputs.parameters import Assignments, read_bounds, read_values
from ratecli.messages import Message, Messages
from ratecli.models.base import Model
from ratecli.models.layout import Given, ParameterLayout
from ratecli.models.registry import model_class
from ratecli.models.saved_fit import checksum
from ratecli.outputs.tables import Row, Table
from ratecli.pricing.curve_gap import curve_gap
from ratecli.records import record
from ratecli.units import Quantity
from ratecli.workflows.approximation import approximation_check
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.result import Result, drawn_by, workflow


@record
class FitRequest:
    """The options of a calibration, read as far as they can be without a market."""

    model_type: type[Model]
    selection: Selection
    fixed: list[Given]
    guesses: list[Given]
    bounds: Assignments
    piecewise: list[str]
    curve: str | None
    iterations: int

    @classmethod
    def of(
        cls,
        model_type: type[Model],
        selection: Selection,
        fix: Assignments,
        guess: Assignments,
        bounds: Assignments,
        piecewise: object,
        curve: str | None,
        max_iterations: int | str | None,
        messages: Messages,
    ) -> "FitRequest":
        iterations = str(ITERATIONS if max_iterations is None else max_iterations)
        return cls(
            model_type,
            selection,
            read_values(model_type, fix, "fix", messages),
            read_values(model_type, guess, "guess", messages),
            # They are read once for each market, which would exhaust an iterator.
            bounds if bounds is None or isinstance(bounds, str | Mapping) else list(bounds),
            split_list(piecewise, "piecewise"),
            curve,
            read_whole(iterations, option("max_iterations"), 1, 10**5),
        )


@workflow
def calibrate(
    model: str,
    market: AnyMarket,
    *,
    to: str | None = None,
    fix: Assignments = None,
    guess: Assignments = None,
    bounds: Assignments = None,
    piecewise: object = None,
    objective: str | None = None,
    expiries: object = None,
    tenors: object = None,
    strikes: object = None,
    coterminal: object = None,
    curve: str | None = None,
    max_iterations: int | str | None = None,
) -> Result:
    """Fits a model to a market's curve, swaptions or caps. Tables: `parameters`, `summary` and `fit`; `vol_fit` for a
    curve with vols; and `checks`, on the quotes that it was not given.
    """
    model_type = model_class(model)
    file = load_market(market)
    messages = file.all_messages()
    selection = read_selection(to, objective, expiries, tenors, strikes, coterminal)
    request = FitRequest.of(model_type, selection, fix, guess, bounds, piecewise, curve, max_iterations, messages)
    doubts = Messages()
    fitted = fit_market(request, file, doubts)
    messages.extend(doubts)
    # Each price measures the gap anew, so it is not among the doubts that are saved.
    gap = own_curve_gap(request, fitted, file, messages)
    check, checked = approximation_check(fitted, doubts)
    index, from_curve = fitted.problems[0].index, Messages()
    fixed = fitted.layout.flatten(request.fixed)
    warn_of_vols_from_a_curve(fitted.problems[0], fixed, vol_remedy(model_type, file.market, index), from_curve)
    checks = run_checks(fitted.model, fitted.target, file.market, index, doubts)
    # With no options in the market, that is for whoever later prices one.
    messages.extend(
        [*doubts, *(replace(each, level="warning" if file.spec.has_vols else "note") for each in from_curve)]
    )
    tables = [_parameters(fitted), _summary(fitted, {**gap, **check})]
    for name, part, comparison in zip(("fit", "vol_fit"), fitted.target.parts, fitted.comparisons, strict=False):
        tables.append(_fit(name, part, comparison, checked))
    document = partial(_with_model, file, fitted, [*from_curve, *doubts])
    chart = drawn_by("fit_chart:fit_chart", model_type.name, fitted.target, fitted.comparisons)
    return Result([*tables, _checks(checks)], messages, document=document, chart=chart, inputs=file.paths)


def fit_market(request: FitRequest, file: MarketFile, messages: Messages) -> Calibration:
    model_type, selection, fixed, guesses = request.model_type, request.selection, request.fixed, request.guesses
    held = {each.parameter.name for each in fixed}
    needed = {p.name for p in model_type.parameters if p.default is None} - held - model_type.left_out(held, 1)
    if not (needed or selection.to or file.spec.has_vols):
        selection = replace(selection, to="curve")
    sigma_is_free = not any(each.parameter.is_vol for each in fixed)
    to = default_target(model_type, file.market, selection, request.curve, not sigma_is_free)
    index = file.market.index(request.curve, for_options=to != "curve")
    target = select_target(to, file.market, index, selection, messages)
    layout = ParameterLayout.of(model_type, fixed + guesses, index.scheduler)
    layout = with_steps(layout, request.piecewise, target, index, sigma_is_free)
    stepped = [layout.entry_names(model_type.parameter(name, NOWHERE).name) for name in request.piecewise]
    controls = Controls(
        layout.flatten(fixed),
        layout.flatten(guesses),
        read_bounds(layout, request.bounds, messages),
        request.iterations,
        frozenset(chain(*stepped)),
    )
    for name, entries in zip(request.piecewise, stepped, strict=True):
        if controls.fixed.keys() >= set(entries):
            messages.warn(f"--fix holds every step of {name}, so --piecewise leaves none to fit. Drop one of the two.")
    file.market.warn_if_beyond(index, target.horizon, f"the {to} reach", messages)
    fitted = fit(layout, index, target, controls, messages)
    for note in fitted.model.notes():
        messages.note(note)
    return fitted


def own_curve_gap(request: FitRequest, fitted: Calibration, file: MarketFile, messages: Messages) -> Row:
    """How far the model's curve is from the market's, as columns. A fit to the whole curve is its own report of it."""
    if fitted.target.name.startswith("curve") and not request.selection.tenors:
        return {}
    return curve_gap(fitted.model, file.market, fitted.problems[0].index, messages)


def _parameters(fitted: Calibration) -> Table:
    rows: list[Row] = []
    for parameter in fitted.layout.parameters:
        verdict = fitted.verdicts[parameter.name]
        rows.append(
            {
                "name": parameter.name,
                "value": parameter.quantity(fitted.values[parameter.name]),
                "std_error": None if verdict.std_error is None else parameter.quantity(verdict.std_error),
                "status": verdict.status,
            }
        )
    return Table.of("parameters", rows)


def _summary(fitted: Calibration, gap: Row) -> Table:
    row: Row = {
        "model": fitted.model.name,
        "target": fitted.target.name,
        "quotes": fitted.target.size,
        "sse": fitted.sse,
        "rms_bp": fitted.comparison.rms_bp,
        "max_bp": fitted.comparison.max_bp,
        "converged": True,
        "objective": fitted.target.objective,
    }
    vols = {"vol_rms_bp": fitted.comparisons[1].rms_bp} if fitted.comparisons[1:] else {}
    return Table.of("summary", [{**row, **vols, **gap}])


def _fit(name: str, target: Target, fit: Comparison, checked: Sequence[Row]) -> Table:
    unit = target.unit
    rows: list[Row] = [
        {
            "instrument": label,
            "market": Quantity(fit.market[row], unit),
            "model": Quantity(fit.model[row], unit),
            "error_bp": error,
            "market_price": None if fit.market_price is None else fit.market_price[row],
            "model_price": None if fit.model_price is None else fit.model_price[row],
            **(checked[row] if checked else {}),
        }
        for row, (label, error) in enumerate(zip(target.labels, fit.errors_bp, strict=True))
    ]
    return Table.of(name, rows)


def _checks(checks: Sequence[Check]) -> Table:
    rows: list[Row] = [
        {
            "quotes": check.quotes,
            "count": len(check.labels),
            "rms_bp": check.comparison.rms_bp,
            "max_bp": check.comparison.max_bp,
            "worst": check.worst,
        }
        for check in checks
    ]
    return Table.of("checks", rows, ("quotes", "count", "rms_bp", "max_bp", "worst"))


def _with_model(file: MarketFile, fitted: Calibration, messages: Sequence[Message]) -> dict[str, object]:
    target, parameters = fitted.target, fitted.layout.saved(fitted.values)
    fit = {
        "target": target.name,
        "quotes": target.size,
        "range": {
            **{part.name: f"{part.labels[0]} to {part.labels[-1]}" for part in target.parts},
            "years": round(target.horizon, 2),
        },
        **{
            name: round(each.rms_bp, 4)
            for name, each in zip(("rms_bp", "vol_rms_bp"), fitted.comparisons, strict=False)
        },
        "warnings": [
            f"for {each.about}, " * bool(each.about) + each.text for each in messages if each.level == "warning"
        ],
        "checksum": checksum(parameters),
    }
    return {
        "version": FORMAT_VERSION,
        **{key: node.plain() for key, node in file.document.entries("").items()},
        "model": {"name": fitted.layout.name, "parameters": parameters, "fit": fit},
    }
