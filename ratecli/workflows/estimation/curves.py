"""The tables of an estimate from a history of curves: factor loadings, or yield vols."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.estimation.curve_moves import Loadings
from ratecli.estimation.likelihood import half_life
from ratecli.estimation.registry import Estimator
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.observed_curves import ObservedCurves
from ratecli.inputs.options import read_selection
from ratecli.inputs.parameters import Assignments, read_values
from ratecli.lazy import load
from ratecli.limits import FACTORS
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import RISK_NEUTRAL, ParameterLayout, StepTimes
from ratecli.numerics.arrays import floats
from ratecli.outputs.tables import Row, Table
from ratecli.units import BASIS_POINTS, PERCENT, Quantity
from ratecli.workflows.estimation.charts import loadings_chart, yield_vols_chart
from ratecli.workflows.estimation.output import Estimated, market_with, parameter_row, summary_table

if TYPE_CHECKING:
    from ratecli.calibration.fit import Calibration
    from ratecli.estimation.yield_vols import HistoricalVols


def from_curves(
    model: type[Model],
    estimator: Estimator,
    observed: ObservedCurves,
    file: MarketFile,
    curve: str | None,
    factors: object,
    tenors: object,
    fix: Assignments,
    messages: Messages,
) -> Estimated:
    """`file` is the market on whose curve the model is to stand."""
    observed = _at_tenors(observed, tenors)
    if not tenors and 0 < len(estimator.years) < (count := len(observed.tenors)):
        nearest = {int(np.abs(np.log(observed.times[-1] / years)).argmin()) for years in estimator.years}
        observed = observed.at(sorted(nearest))
        taken = ", ".join(map(str, observed.tenors))
        messages.note(f"of {count} tenors, {model.name} takes {taken}; --tenors says otherwise.")
    messages.extend(file.all_messages())
    messages.note(
        "vols are the same under the real-world and the risk-neutral measure, so these can price as they are."
    )
    index, function = file.market.index(curve, for_options=True), load("estimation", estimator.function)
    step, place = observed.step, observed.place
    if estimator.data == "forwards":
        wanted = 0 if factors is None else read_whole(str(factors), option("factors"), 1, FACTORS)
        loadings = function(observed.forwards, step, observed.tenors, observed.times, wanted, place, messages)
        return _loading_tables(model, loadings, observed, file)
    for day, column in np.argwhere(observed.yields <= 0) if estimator.needs_positive else ():
        raise InputError(
            f"{model.name} needs yields above zero, and the {observed.tenors[column]} yield of {observed.days[day]} is "
            f"{PERCENT.brief(observed.yields[day, column])}",
            "Use hull-white, or leave it out with --from, --until or --tenors.",
            observed.places[day],
        )
    vols: HistoricalVols = function(observed.yields, step, observed.tenors, index, place)
    fixed = read_values(model, fix, "fix", messages)
    file.market.warn_if_beyond(index, vols.target.horizon, "the yield vols reach", messages)
    return _yield_vol_tables(vols, vols.fit(model, index, fixed, messages), observed, file, messages)


def _at_tenors(observed: ObservedCurves, tenors: object) -> ObservedCurves:
    chosen: set[int] = set()
    for wanted in read_selection(None, None, None, tenors, None, None).tenors:
        low, high = (end.years if isinstance(end, Tenor) else math.nan for end in (wanted.first, wanted.last))
        found = {n for n, tenor in enumerate(observed.tenors) if low - 1e-6 <= tenor.years <= high + 1e-6}
        if not found:
            known = ", ".join(map(str, observed.tenors))
            raise InputError(f"no tenor matches {wanted}", f"Choose from: {known}.", option("tenors"))
        chosen |= found
    return observed.at(sorted(chosen)) if chosen else observed


def _loading_tables(model: type[Model], found: Loadings, observed: ObservedCurves, file: MarketFile) -> Estimated:
    times, count = floats([middle.years for middle in found.middles]), len(found.shares)
    steps = {"loadings": StepTimes(tuple(map(str, found.middles)), times)}
    layout = ParameterLayout(model, steps, count, model.left_out(steps, count))
    entries = [parameter for parameter in layout.parameters if parameter.default is None]
    values = dict(zip((entry.name for entry in entries), found.loadings.ravel().tolist(), strict=True))
    parameters = [parameter_row(p, values[p.name], e) for p, e in zip(entries, found.std_errors.flat, strict=True)]
    by_factor: list[Row] = [
        {"factor": n, "explained": Quantity(share, PERCENT), "cumulative": Quantity(so_far, PERCENT)}
        for n, (share, so_far) in enumerate(zip(found.shares, found.shares.cumsum(), strict=True), 1)
    ]
    by_tenor: list[Row] = [
        {
            "tenor": str(found.middles[n]),
            "forward": f"{observed.tenors[n - 1] if n else 0}-{end}",
            **{f"factor_{k}": Quantity(loading, BASIS_POINTS) for k, loading in enumerate(found.loadings[n], 1)},
            "normal_vol": Quantity(found.vols[n], BASIS_POINTS),
            "explained": None if (share := found.explained_at(n)) is None else Quantity(share, PERCENT),
        }
        for n, end in enumerate(observed.tenors)
    ]
    columns = {"factors": count, "explained": by_factor[-1]["cumulative"]}
    summary = summary_table(layout.name, RISK_NEUTRAL, observed, columns)
    tables = Table.of("parameters", parameters), summary, Table.of("factors", by_factor), Table.of("loadings", by_tenor)
    document = market_with(file, layout, layout.with_defaults(values), RISK_NEUTRAL)
    return Estimated(tables, document, partial(loadings_chart, times, found.loadings, found.vols, found.shares))


def _yield_vol_tables(
    vols: "HistoricalVols", fitted: "Calibration", observed: ObservedCurves, file: MarketFile, messages: Messages
) -> Estimated:
    layout, errors = fitted.layout, vols.std_errors(len(observed.days))
    parameters = [
        parameter_row(p, fitted.values[p.name], fitted.verdicts[p.name].std_error, fitted.verdicts[p.name].status)
        for p in layout.parameters
    ]
    rows: list[Row] = [
        {
            "tenor": str(tenor),
            "zero_rate": vols.yields[n],
            "lognormal_vol": vols.relative[n] if vols.yields[n] > 0 else None,
            "normal_vol": vols.normal[n],
            "std_error": Quantity(errors[n], BASIS_POINTS),
            "model": Quantity(fitted.comparison.model[n], BASIS_POINTS),
            "error_bp": fitted.comparison.errors_bp[n],
        }
        for n, tenor in enumerate(observed.tenors)
    ]
    columns = {"half_life": half_life(fitted.values.get("kappa", 0.0)), "rms_bp": fitted.comparison.rms_bp}
    summary = summary_table(layout.name, RISK_NEUTRAL, observed, columns)
    # These take the place of any that the market has. They are relative, and so only for yields above zero.
    quotes = zip(observed.tenors, vols.relative, strict=True)
    usable = {str(tenor): f"{100 * vol:.12g}%" for tenor, vol in quotes if 0 < vol < math.inf}
    if len(usable) < len(rows):
        messages.note(
            "a yield at or below zero has no relative vol: it is fitted, but left out of the YAML's `yield_vols`."
        )
    document = market_with(file, layout, fitted.values, RISK_NEUTRAL)
    document.pop("yield_vols", None)
    if usable:
        document["yield_vols"] = {"compounding": "continuous", "quotes": usable}
    chart = partial(yield_vols_chart, layout.name, vols.times, vols.normal, errors, fitted.comparison.model)
    return Estimated((Table.of("parameters", parameters), summary, Table.of("yield_vols", rows)), document, chart)
