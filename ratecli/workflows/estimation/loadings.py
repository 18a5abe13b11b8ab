"""HJM's loadings, as the principal components of a history of curves."""

from functools import partial

import numpy as np

from ratecli.calibration.curve_moves import Components, annual_vols, principal_components
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.observed_curves import ObservedCurves
from ratecli.inputs.parameters import RISK_NEUTRAL
from ratecli.limits import FACTORS
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import ParameterLayout, StepTimes
from ratecli.numerics.arrays import Array, floats
from ratecli.outputs.tables import Row, Table
from ratecli.units import BASIS_POINTS, PERCENT, Quantity
from ratecli.workflows.estimation.charts import loadings_chart
from ratecli.workflows.estimation.output import Estimated, market_with, parameter_row, summary_table

_USUAL_FACTORS = 3
# Factors that hold less of the variance than this leave options clearly too cheap.
_ENOUGH_EXPLAINED = 0.9
# Below a hundredth of a basis point a year, all that moves is the calendar.
_STILL = 1e-6


def loadings_from(
    model: type[Model], observed: ObservedCurves, file: MarketFile, factors: object, messages: Messages
) -> Estimated:
    # Overnight and tomorrow-next are each a day long, so only their pillars say when they end.
    typical = observed.times.mean(axis=0)
    ends = floats([tenor.years if tenor.months else time for tenor, time in zip(observed.tenors, typical, strict=True)])
    widths = np.diff(ends, prepend=0.0)
    middles = _as_tenors(ends - widths / 2)
    times = floats([middle.years for middle in middles])
    found = principal_components(observed.forwards, widths, observed.step)
    count = _factor_count(found, factors, observed, messages)
    steps = {"loadings": StepTimes(tuple(map(str, middles)), times)}
    layout = ParameterLayout(model, steps, count, model.left_out(steps, count))
    loadings, errors, vols = (
        found.loadings[:, :count],
        found.std_errors[:, :count],
        annual_vols(observed.forwards, observed.step),
    )
    entries = [parameter for parameter in layout.parameters if parameter.default is None]
    values = dict(zip((entry.name for entry in entries), loadings.ravel().tolist(), strict=True))
    parameters = [parameter_row(p, values[p.name], error) for p, error in zip(entries, errors.flat, strict=True)]
    cumulative = found.shares.cumsum()
    if (explained := cumulative[count - 1]) < _ENOUGH_EXPLAINED:
        messages.warn(
            f"the model holds only {explained:.0%} of the forward rates' variance, so its vols are too low. "
            "Raise --factors, or leave out noisy tenors with --tenors."
        )
    by_factor: list[Row] = [
        {
            "factor": n + 1,
            "explained": Quantity(found.shares[n], PERCENT),
            "cumulative": Quantity(cumulative[n], PERCENT),
        }
        for n in range(count)
    ]
    by_tenor: list[Row] = [
        {
            "tenor": str(middle),
            "forward": f"{start}-{end}",
            **{f"factor_{n}": Quantity(loading, BASIS_POINTS) for n, loading in enumerate(row, 1)},
            "normal_vol": Quantity(vol, BASIS_POINTS),
            "explained": Quantity(row @ row / vol**2, PERCENT) if vol > _STILL else None,
        }
        for middle, start, end, row, vol in zip(
            middles, ["0", *observed.tenors], observed.tenors, loadings, vols, strict=False
        )
    ]
    summary = summary_table(
        layout.name, RISK_NEUTRAL, observed, {"factors": count, "explained": Quantity(explained, PERCENT)}
    )
    tables = Table.of("parameters", parameters), summary, Table.of("factors", by_factor), Table.of("loadings", by_tenor)
    document = market_with(file, layout, layout.with_defaults(values), RISK_NEUTRAL)
    return Estimated(tables, document, partial(loadings_chart, times, loadings, vols, found.shares))


def _as_tenors(times: Array) -> list[Tenor]:
    """As a market file can hold them: the shortest in whole days, from one up, and no two alike."""
    tenors, days = [], 0
    for time in times.tolist():
        days = max(round(365 * time), days + 1)
        tenors.append(Tenor(0, days, f"{days}D") if days < 15 else Tenor.of_months(round(12 * time, 2)))
    return tenors


def _factor_count(found: Components, factors: object, observed: ObservedCurves, messages: Messages) -> int:
    moving = int((np.abs(found.loadings).max(axis=0, initial=0.0) > _STILL).sum())
    wanted = _USUAL_FACTORS if factors is None else read_whole(str(factors), option("factors"), 1, FACTORS)
    if wanted > moving:
        problem = f"{len(observed.tenors)} tenors on these {len(observed.days)} days move in only {moving} ways"
        if factors is not None or not moving:
            raise InputError(problem, "Ask for fewer factors, or give more days or tenors.", observed.place)
        messages.note(f"{problem}, so that is the number of factors.")
    return min(wanted, moving)
