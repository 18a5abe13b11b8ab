"""Yield vols from a history of curves, and the model that is fitted to them."""

import math
from functools import partial

import numpy as np

from ratecli.calibration.curve_moves import NormalYieldVolTarget, annual_vols
from ratecli.calibration.targets import YieldVolTarget
from ratecli.errors import InputError
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.observed_curves import ObservedCurves
from ratecli.inputs.parameters import RISK_NEUTRAL, Assignments, read_values
from ratecli.market.bond_quotes import YieldVol
from ratecli.market.index import Index
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import ParameterLayout
from ratecli.numerics.arrays import Array
from ratecli.outputs.tables import Row, Table
from ratecli.units import BASIS_POINTS, PERCENT, YEARS, Quantity
from ratecli.workflows.estimation.charts import yield_vols_chart
from ratecli.workflows.estimation.output import Estimated, market_with, parameter_row, summary_table


def yield_vols_from(
    model: type[Model], observed: ObservedCurves, file: MarketFile, index: Index, fix: Assignments, messages: Messages
) -> Estimated:
    """Each model gets the vol that it holds constant: BDT the relative one, and Hull–White the normal one."""
    # Principal components need no optimiser.
    from ratecli.calibration.choices import Controls
    from ratecli.calibration.fit import fit
    from ratecli.calibration.selection import with_steps

    tenors = observed.tenors
    times = index.scheduler.times_of(tenors, [observed.place] * len(tenors))
    yields = index.discount.zero_rate(times)
    if model.name == "bdt":
        relative = annual_vols(np.log(_positive_yields(observed)), observed.step)
        normal = relative * yields
    else:
        normal = annual_vols(observed.yields, observed.step)
        relative = normal / yields
    quotes = [YieldVol(tenor, vol, observed.place) for tenor, vol in zip(tenors, relative.tolist(), strict=True)]
    target = (
        YieldVolTarget(index, quotes, "continuous", None)
        if model.name == "bdt"
        else NormalYieldVolTarget(tenors, times, normal)
    )
    fixed = read_values(model, fix, "fix", messages)
    sigma_is_free = not any(each.parameter.is_vol for each in fixed)
    layout = with_steps(ParameterLayout.of(model, fixed, index.scheduler), [], target, index, sigma_is_free)
    file.market.warn_if_beyond(index, target.horizon, "the yield vols reach", messages)
    fitted = fit(layout, index, target, Controls(layout.flatten(fixed)), messages)
    parameters = [
        parameter_row(p, fitted.values[p.name], fitted.verdicts[p.name].std_error, fitted.verdicts[p.name].status)
        for p in fitted.layout.parameters
    ]
    errors = normal / math.sqrt(2 * (len(observed.days) - 2))
    rows: list[Row] = [
        {
            "tenor": str(tenor),
            "zero_rate": yields[n],
            "lognormal_vol": relative[n] if yields[n] > 0 else None,
            "normal_vol": normal[n],
            "std_error": Quantity(errors[n], BASIS_POINTS),
            "model": Quantity(fitted.comparison.model[n], BASIS_POINTS),
            "error_bp": fitted.comparison.errors_bp[n],
        }
        for n, tenor in enumerate(tenors)
    ]
    kappa = fitted.values.get("kappa", 0.0)
    columns = {
        "half_life": Quantity(math.log(2) / kappa, YEARS) if kappa > 0 else None,
        "rms_bp": fitted.comparison.rms_bp,
    }
    document = market_with(file, fitted.layout, fitted.values, RISK_NEUTRAL)
    tables = (
        Table.of("parameters", parameters),
        summary_table(layout.name, RISK_NEUTRAL, observed, columns),
        Table.of("yield_vols", rows),
    )
    chart = partial(yield_vols_chart, layout.name, times, normal, errors, fitted.comparison.model)
    return Estimated(tables, _with_yield_vols(document, quotes, messages), chart)


def _positive_yields(observed: ObservedCurves) -> Array:
    for day, column in np.argwhere(observed.yields <= 0):
        raise InputError(
            f"bdt needs yields above zero, and the {observed.tenors[column]} yield of {observed.days[day]} is "
            f"{PERCENT.brief(observed.yields[day, column])}",
            "Use hull-white, or leave it out with --from, --until or --tenors.",
            observed.places[day],
        )
    return observed.yields


def _with_yield_vols(document: dict[str, object], quotes: list[YieldVol], messages: Messages) -> dict[str, object]:
    """In place of any that the market has. They are relative, and so only for yields above zero."""
    usable = {str(quote.maturity): f"{100 * quote.vol:.12g}%" for quote in quotes if 0 < quote.vol < math.inf}
    if len(usable) < len(quotes):
        messages.note(
            "a yield at or below zero has no relative vol: it is fitted, but left out of the YAML's `yield_vols`."
        )
    kept = {key: value for key, value in document.items() if key != "yield_vols"}
    return kept | ({"yield_vols": {"compounding": "continuous", "quotes": usable}} if usable else {})
