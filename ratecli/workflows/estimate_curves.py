"""HJM, BDT and Hull–White from a history of curves."""

import math
from functools import partial

import numpy as np

from ratecli.calibration.curve_moves import Components, NormalYieldVolTarget, annual_vols, principal_components
from ratecli.calibration.targets import YieldVolTarget
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.observed_curves import ObservedCurves
from ratecli.inputs.options import read_selection
from ratecli.inputs.parameters import RISK_NEUTRAL, Assignments, read_values
from ratecli.limits import FACTORS
from ratecli.market.bond_quotes import YieldVol
from ratecli.market.index import Index
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.form import Form, StepTimes
from ratecli.numerics.arrays import Array, floats
from ratecli.outputs.tables import Row, Table
from ratecli.units import BASIS_POINTS, PERCENT, YEARS, Quantity
from ratecli.workflows.estimate_charts import loadings_chart, yield_vols_chart
from ratecli.workflows.estimate_output import Estimated, market_with, parameter_row, summary_table

_USUAL_FACTORS = 3
# Factors that hold less of the variance than this leave options clearly too cheap.
_ENOUGH_EXPLAINED = 0.9
# Below a hundredth of a basis point a year, all that moves is the calendar.
_STILL = 1e-6
_BDT_YEARS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)


def from_curves(
    model: type[Model],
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
    if model.name == "bdt" and not tenors:
        observed = _thinned(observed, messages)
    messages.extend(file.all_messages())
    messages.note(
        "vols are the same under the real-world and the risk-neutral measure, so these can price as they are."
    )
    index = file.market.index(curve, for_options=True)
    if model.name == "hjm":
        return _loadings(model, observed, file, factors, messages)
    return _yield_vols(model, observed, file, index, fix, messages)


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


def _thinned(observed: ObservedCurves, messages: Messages) -> ObservedCurves:
    """A step of sigma for each of many close tenors is slow to fit, and follows their noise."""
    if len(observed.tenors) <= len(_BDT_YEARS):
        return observed
    thinned = observed.at(sorted({int(np.abs(np.log(observed.times[-1] / years)).argmin()) for years in _BDT_YEARS}))
    messages.note(
        f"of {len(observed.tenors)} tenors, bdt takes {', '.join(map(str, thinned.tenors))}; --tenors says otherwise."
    )
    return thinned


def _loadings(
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
    form = Form(model, steps, count, model.left_out(steps, count))
    loadings, errors, vols = (
        found.loadings[:, :count],
        found.std_errors[:, :count],
        annual_vols(observed.forwards, observed.step),
    )
    entries = [parameter for parameter in form.parameters if parameter.default is None]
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
        form.name, RISK_NEUTRAL, observed, {"factors": count, "explained": Quantity(explained, PERCENT)}
    )
    tables = Table.of("parameters", parameters), summary, Table.of("factors", by_factor), Table.of("loadings", by_tenor)
    document = market_with(file, form, form.with_defaults(values), RISK_NEUTRAL)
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


def _yield_vols(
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
    form = with_steps(Form.of(model, fixed, index.scheduler), [], target, index, sigma_is_free)
    file.market.warn_if_beyond(index, target.horizon, "the yield vols reach", messages)
    fitted = fit(form, index, target, Controls(form.flatten(fixed)), messages)
    parameters = [
        parameter_row(p, fitted.values[p.name], fitted.verdicts[p.name].std_error, fitted.verdicts[p.name].status)
        for p in fitted.form.parameters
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
    document = market_with(file, fitted.form, fitted.values, RISK_NEUTRAL)
    tables = (
        Table.of("parameters", parameters),
        summary_table(form.name, RISK_NEUTRAL, observed, columns),
        Table.of("yield_vols", rows),
    )
    chart = partial(yield_vols_chart, form.name, times, normal, errors, fitted.comparison.model)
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
