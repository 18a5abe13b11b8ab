"""Pictures of estimates."""

import numpy as np

from ratecli.calibration.targets import CurveTarget
from ratecli.estimation.likelihood import Forecast
from ratecli.inputs.observed_rates import ObservedRates
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array
from ratecli.outputs.charts import Chart, Lines, Series


def rates_chart(
    model: str, observed: ObservedRates, forecast: Forecast, on_curve: tuple[CurveTarget, Model, Model] | None
) -> Chart:
    """`on_curve` is the market's curve, and the model on it without and with the price of risk."""
    years = [day.year + (day.timetuple().tm_yday - 1) / 365.25 for day in observed.days]
    ahead = np.linspace(0.0, observed.span / 3, 60)
    mean, low, high = forecast(ahead)
    later = (years[-1] + ahead).tolist()
    series = [
        Series("observed", years, [100 * rate.value() for rate in observed.rates]),
        Series("expected", later, (100 * mean).tolist(), "dashed", 1),
        Series("two deviations", later, (100 * high).tolist(), "band", 1, (100 * low).tolist()),
    ]
    panels = [Lines("The rate, and its real-world forecast", "year", "rate (%)", series)]
    if on_curve:
        target, real, neutral = on_curve
        times, fit = target.layout.positions, target.compare(neutral)
        series = [
            Series("market", times, (100 * fit.market).tolist(), "points"),
            Series("no price of risk", times, (100 * target.compare(real).model).tolist(), "dashed", 1),
            Series("risk-neutral", times, (100 * fit.model).tolist(), "line", 2),
        ]
        panels.append(Lines("The curve", "maturity (years)", "zero rate (%)", series))
    return Chart(f"{model} estimated from {observed.days[0]} to {observed.days[-1]}", panels)


def loadings_chart(times: Array, loadings: Array, vols: Array, shares: Array) -> Chart:
    tenors = times.tolist()
    factors = [
        Series(f"factor {n + 1} ({shares[n]:.1%})", tenors, (1e4 * column).tolist(), "line", n)
        for n, column in enumerate(loadings.T)
    ]
    totals = [
        Series("history", tenors, (1e4 * vols).tolist(), "points", 1),
        Series("model", tenors, (1e4 * np.linalg.norm(loadings, axis=1)).tolist()),
    ]
    panels = [
        Lines(title, "tenor (years)", "normal vol (bp)", series)
        for title, series in (("Loadings", factors), ("Vols of forward rates", totals))
    ]
    return Chart("hjm by principal components", panels)


def yield_vols_chart(model: str, times: Array, vols: Array, errors: Array, fitted: Array) -> Chart:
    tenors, high, low = times.tolist(), 1e4 * (vols + 2 * errors), 1e4 * (vols - 2 * errors)
    series = [
        Series("two standard errors", tenors, high.tolist(), "band", 1, low.tolist()),
        Series("history", tenors, (1e4 * vols).tolist(), "points", 1),
        Series("model", tenors, (1e4 * fitted).tolist()),
    ]
    return Chart(
        f"{model} fitted to history", [Lines("Vols of zero yields", "maturity (years)", "normal vol (bp)", series)]
    )
