"""Merton, Vasicek and CIR from the history of one rate."""

import math
from collections.abc import Mapping
from functools import partial

from ratecli.calibration.likelihood import Estimate, kappa_bias, merton, vasicek
from ratecli.calibration.targets import CurveTarget
from ratecli.errors import InputError, option
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.observed_rates import ObservedRates
from ratecli.inputs.parameters import REAL_WORLD, RISK_NEUTRAL
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import ParameterLayout
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import floats
from ratecli.outputs.tables import Row, Table
from ratecli.units import DECIMAL, YEARS, Quantity, Unit
from ratecli.workflows.curve_gap import curve_gap
from ratecli.workflows.estimation.charts import rates_chart
from ratecli.workflows.estimation.output import Estimated, market_with, parameter_row, summary_table

_LAMBDA = Parameter("lambda", "market price of risk", DECIMAL, 0.0, (-math.inf, math.inf), 0.05)
_LOG_LIKELIHOOD = Unit("", 1, ".4f")
# A market this many days from the last observation may well price risk in another regime.
_FAR_DAYS = 92


def from_rates(
    model: type[Model], observed: ObservedRates, file: MarketFile | None, curve: str | None, messages: Messages
) -> Estimated:
    layout, found = ParameterLayout(model), _most_likely(model.name, observed)
    real = {"r0": observed.rates[-1].value(), **found.values}
    statuses = {"r0": "observed"} | dict.fromkeys(found.at_bound, "at-bound")
    if "kappa" in real and not found.reverts:
        statuses = {"kappa": "weak", "theta": "weak"} | statuses
    rows = _rows(layout.parameters, real, found.std_errors, statuses)
    columns = {
        "log_likelihood": Quantity(found.log_likelihood, _LOG_LIKELIHOOD),
        **_reversion(found, observed, messages),
    }
    if file is None:
        for note in layout.build(real).notes():
            messages.note(note)
        messages.note(
            "these parameters are real-world: they describe how the rate has moved, and not what bonds cost. "
            "To price with them, add --market MARKET."
        )
        tables = Table.of("parameters", rows), summary_table(layout.name, REAL_WORLD, observed, columns)
        document = market_with(observed.days[-1], layout, real, REAL_WORLD)
        return Estimated(tables, document, partial(rates_chart, layout.name, observed, real, None))
    messages.extend(file.all_messages())
    index = file.market.index(curve)
    target = CurveTarget(file.market.curves[index.discount_name])
    neutral, neutral_rows = _on_curve(layout, found, target, messages)
    if file.spec.today and abs((file.spec.today - observed.days[-1]).days) > _FAR_DAYS:
        messages.warn(
            f"the market is of {file.spec.today}, and the series ends on {observed.days[-1]}, so lambda also takes "
            "up what changed in between. Use a series that ends near the market's date."
        )
    built = layout.build(neutral)
    for note in built.notes():
        messages.note(note)
    summary = summary_table(
        layout.name, RISK_NEUTRAL, observed, {**columns, **curve_gap(built, file.market, index, messages)}
    )
    return Estimated(
        (Table.of("parameters", neutral_rows), Table.of("real_world", rows), summary),
        market_with(file, layout, neutral, RISK_NEUTRAL),
        partial(rates_chart, layout.name, observed, real, (target, layout.build(real | {"r0": neutral["r0"]}), built)),
    )


def _most_likely(model: str, observed: ObservedRates) -> Estimate:
    rates = floats([rate.value() for rate in observed.rates])
    if model != "cir":
        return (merton if model == "merton" else vasicek)(rates, observed.step, observed.place)
    if bad := [n for n, rate in enumerate(rates) if rate <= 0]:
        first, last = observed.days[bad[0]], observed.days[bad[-1]]
        raise InputError(
            f"cir needs rates above zero, and that of {first} is {observed.rates[bad[0]]} "
            f"({len(bad)} in all, the last on {last})",
            "Use vasicek, or leave those days out with --from or --until.",
            observed.rates[bad[0]].place,
        )
    # SciPy's optimisers take longer to load than the closed forms take to run.
    from ratecli.calibration.cir_likelihood import cir

    return cir(rates, observed.step, observed.place)


def _rows(
    parameters: tuple[Parameter, ...],
    values: Mapping[str, float],
    errors: Mapping[str, float],
    statuses: dict[str, str],
) -> list[Row]:
    without_error = {name for name, status in statuses.items() if status == "at-bound"}
    return [
        parameter_row(p, values[p.name], None if p.name in without_error else errors.get(p.name), statuses.get(p.name))
        for p in parameters
    ]


def _reversion(found: Estimate, observed: ObservedRates, messages: Messages) -> dict[str, float | None]:
    """The summary's columns on mean reversion, and the warnings that go with them."""
    kappa = found.values.get("kappa")
    if kappa is None:
        return {"half_life": None}
    if not found.reverts:
        why = "theta runs to its bound" if found.at_bound else f"kappa is {kappa:.3g}"
        messages.warn(
            f"the series shows no mean reversion: {why}. There is no half-life, theta is no long-run mean, and only "
            "sigma can be trusted. Take a longer span, or use merton."
        )
        return {"half_life": None, "kappa_bias": None}
    if found.at_bound:
        messages.warn("theta sits on its bound, zero, towards which the series falls. Take a longer span.")
    bias = kappa_bias(kappa, observed.step, observed.span)
    rest = (
        f"Corrected, it is {kappa - bias:.3g}, with a half-life of {math.log(2) / (kappa - bias):.3g} years."
        if bias < kappa
        else "That is all of it: the rate may not revert at all."
    )
    messages.warn(
        f"kappa has a small-sample bias: from {observed.span:.3g} years it comes out too high by about {bias:.3g}, "
        f"against an estimate of {kappa:.3g}. {rest} A longer span helps; more frequent observations do not."
    )
    return {"half_life": Quantity(math.log(2) / kappa, YEARS), "kappa_bias": Quantity(bias, DECIMAL)}


def _on_curve(
    layout: ParameterLayout, found: Estimate, target: CurveTarget, messages: Messages
) -> tuple[dict[str, float], list[Row]]:
    """The risk-neutral parameters and lambda, as values and as rows."""
    from ratecli.calibration.risk_price import risk_neutral

    if "kappa" in found.values and (found.at_bound or not found.reverts):
        sigma = layout.parameters[-1].show(found.values["sigma"])
        raise InputError(
            "the series reverts to no mean that the model allows, so its drift gives no market price of risk",
            f"Take a longer span, or keep only its vol: ratecli calibrate {layout.name} MARKET --fix sigma={sigma}",
            option("market"),
        )
    if len(target.labels) < 2:
        raise InputError(
            "a curve of one pillar cannot give both r0 and the market price of risk", "Add quotes.", option("market")
        )
    neutral = risk_neutral(layout, found, target)
    held = ["sigma", *["kappa"] * (layout.name == "vasicek")]
    for name in neutral.at_bound:
        messages.warn(f"the risk-neutral {name} sits on its lower bound, which decides lambda. Try vasicek.")
    messages.note(
        f"lambda is the market price of risk: the risk-neutral drift is the real-world one less lambda "
        f"{'r' if layout.name == 'cir' else 'sigma'}, so bonds earn a premium where it is below zero. "
        "It and r0 are fitted to the curve."
    )
    statuses = dict.fromkeys(held, "from-history") | dict.fromkeys(neutral.at_bound, "at-bound")
    return neutral.values, _rows((*layout.parameters, _LAMBDA), neutral.values, neutral.std_errors, statuses)
