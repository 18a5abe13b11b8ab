"""The tables of an estimate from the history of one rate."""

import math
from functools import partial

from ratecli.calibration.targets import CurveTarget
from ratecli.errors import InputError
from ratecli.estimation.likelihood import Estimate, forecast, reversion
from ratecli.estimation.registry import Estimator
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.observed_rates import ObservedRates
from ratecli.lazy import load
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import REAL_WORLD, RISK_NEUTRAL, ParameterLayout
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import floats
from ratecli.outputs.tables import Row, Table
from ratecli.pricing.curve_gap import curve_gap
from ratecli.units import DECIMAL, Quantity, Unit
from ratecli.workflows.estimation.charts import rates_chart
from ratecli.workflows.estimation.output import Estimated, market_with, parameter_row, summary_table

_LAMBDA = Parameter("lambda", "market price of risk", DECIMAL, 0.0, (-math.inf, math.inf), 0.05)
_LOG_LIKELIHOOD = Unit("", 1, ".4f")
# A market this many days from the last observation may well price risk in another regime.
_FAR_DAYS = 92


def from_rates(
    model: type[Model],
    estimator: Estimator,
    observed: ObservedRates,
    file: MarketFile | None,
    curve: str | None,
    messages: Messages,
) -> Estimated:
    rates = floats([rate.value() for rate in observed.rates])
    if estimator.needs_positive and (bad := [n for n, rate in enumerate(rates) if rate <= 0]):
        first, last = observed.days[bad[0]], observed.days[bad[-1]]
        raise InputError(
            f"{model.name} needs rates above zero, and that of {first} is {observed.rates[bad[0]]} "
            f"({len(bad)} in all, the last on {last})",
            "Use vasicek, or leave those days out with --from or --until.",
            observed.rates[bad[0]].place,
        )
    found: Estimate = load("estimation", estimator.function)(rates, observed.step, observed.place)
    layout, real = ParameterLayout(model), {"r0": float(rates[-1]), **found.values}
    rows = _rows(layout.parameters, real, found.std_errors, found.statuses)
    likelihood = Quantity(found.log_likelihood, _LOG_LIKELIHOOD)
    columns = {"log_likelihood": likelihood, **reversion(found, observed.step, observed.span, messages)}
    chart = partial(rates_chart, layout.name, observed, partial(forecast, real, estimator.square_root))
    if file is None:
        for note in layout.build(real).notes():
            messages.note(note)
        messages.note(
            "these parameters are real-world: they describe how the rate has moved, and not what bonds cost. "
            "To price with them, add --market MARKET."
        )
        tables = Table.of("parameters", rows), summary_table(layout.name, REAL_WORLD, observed, columns)
        return Estimated(tables, market_with(observed.days[-1], layout, real, REAL_WORLD), partial(chart, None))
    # SciPy's optimisers take longer to load than the closed forms take to run.
    from ratecli.estimation.risk_price import risk_neutral

    messages.extend(file.all_messages())
    index = file.market.index(curve)
    target = CurveTarget(file.market.curves[index.discount_name])
    neutral = risk_neutral(layout, found, target, estimator.square_root, messages)
    neutral_rows = _rows((*layout.parameters, _LAMBDA), neutral.values, neutral.std_errors, neutral.statuses)
    if file.spec.today and abs((file.spec.today - observed.days[-1]).days) > _FAR_DAYS:
        messages.warn(
            f"the market is of {file.spec.today}, and the series ends on {observed.days[-1]}, so lambda also takes "
            "up what changed in between. Use a series that ends near the market's date."
        )
    built = layout.build(neutral.values)
    for note in built.notes():
        messages.note(note)
    gap = curve_gap(built, file.market, index, messages)
    summary = summary_table(layout.name, RISK_NEUTRAL, observed, {**columns, **gap})
    document = market_with(file, layout, neutral.values, RISK_NEUTRAL)
    chart = partial(chart, (target, layout.build(real | {"r0": neutral.values["r0"]}), built))
    return Estimated((Table.of("parameters", neutral_rows), Table.of("real_world", rows), summary), document, chart)


def _rows(
    parameters: tuple[Parameter, ...], values: dict[str, float], errors: dict[str, float], statuses: dict[str, str]
) -> list[Row]:
    errors = {name: error for name, error in errors.items() if statuses.get(name) != "at-bound"}
    return [parameter_row(p, values[p.name], errors.get(p.name), statuses.get(p.name)) for p in parameters]
