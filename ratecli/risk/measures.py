"""A trade's risk: its slopes to every quote and given parameter, its gamma, and its gains in the scenarios."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ratecli.errors import RatecliError
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import NORMAL
from ratecli.pricing.holdings import Holdings
from ratecli.pricing.pricer import Price
from ratecli.products.rate_option import Vols
from ratecli.records import record
from ratecli.risk.bumped_markets import QUOTE_NUDGE, BumpedMarkets
from ratecli.risk.cap_bumps import CapBumps
from ratecli.risk.curve_quotes import BASIS_POINT
from ratecli.risk.methods import AtVols, Method, UnderModel, method_of


@record
class _Steps:
    """In basis points for a quote and for gamma, and in resolutions for a parameter."""

    quote: float
    gamma: float
    parameter: float
    is_central: bool
    # How far the deltas' sum may be from a full revaluation, as a share of their sizes.
    agreement: float


# Monte Carlo and trees move in tiny jumps, which only a wide step averages out.
_SMOOTH, _ROUGH = _Steps(QUOTE_NUDGE, 2.0, 5e-3, False, 0.01), _Steps(3.0, 10.0, 0.2, True, 0.1)
# Twice the work, but clear of the rounding in a compounded caplet's skew, and of a grid's rare jump.
_WIDE, _SUSPECT = _Steps(0.2, 2.0, 0.02, True, 0.01), 0.002
_UNSTABLE = (
    "with the model refitted gives {:,.2f} per bp. Its fit or its engine is unstable, so doubt the deltas and vegas. "
    "Hold any weak parameter with --param."
)
_NUMBERS = "delta", "dv01", "gamma", "vega", "own_vega", "gains"


class Risk(NamedTuple):
    """Slopes are per basis point. `vega` is by the market's vol quotes, if any matter; `own_vega` is to a given vol.

    A parameter at the edge of its domain has no derivative.
    """

    delta: Array | None = None
    dv01: float | None = None
    gamma: float | None = None
    vega: Array | None = None
    own_vega: float | None = None
    parameters: Mapping[str, float | None] = {}
    gains: Array | None = None
    model: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def total_vega(self) -> float:
        return (0.0 if self.vega is None else float(self.vega.sum())) + (self.own_vega or 0.0)

    @property
    def has_failed_scenario(self) -> bool:
        return self.gains is not None and bool(np.isnan(self.gains).any())

    @classmethod
    def total(cls, risks: Sequence["Risk"]) -> "Risk":
        """Parameters are summed by name where all the trades that have any have the same."""
        columns = dict(zip(cls._fields, zip(*risks, strict=True), strict=True))
        numbers = {name: [each for each in columns[name] if each is not None] for name in _NUMBERS}
        given = [risk.parameters for risk in risks if risk.parameters]
        names = given[0] if len({(risk.model, *risk.parameters) for risk in risks if risk.parameters}) == 1 else {}
        parameters = {
            name: None if slope is None else sum(each[name] or 0.0 for each in given) for name, slope in names.items()
        }
        sums: dict[str, Any] = {name: np.sum(each, axis=0) for name, each in numbers.items() if each}
        return cls(**sums, parameters=parameters)

    def scaled(self, sign: float) -> "Risk":
        numbers = {name: getattr(self, name) for name in _NUMBERS}
        parameters = {name: slope and sign * slope for name, slope in self.parameters.items()}
        return self._replace(
            **{name: sign * each + 0.0 for name, each in numbers.items() if each is not None},
            parameters=parameters,
        )


def linear_risks(holdings: Holdings, bumped: BumpedMarkets, with_slopes: bool) -> list[Risk]:
    """Of trades that the curves alone price."""
    today = holdings.npv()

    def gains(markets: Iterable[Market]) -> Array:
        return floats([holdings.npv(market.by_name) - today for market in markets]).reshape(-1, len(today)).T

    scenarios = gains(map(bumped.scenario, bumped.scenarios))
    if not with_slopes:
        return [Risk(gains=row) for row in scenarios]
    gammas = gains(bumped.parallel(side * _SMOOTH.gamma) for side in (1, -1)).sum(axis=1) / _SMOOTH.gamma**2
    deltas = bumped.deltas(holdings) + 0.0
    found = zip(deltas, deltas.sum(axis=1).tolist(), gammas.tolist(), scenarios, strict=True)
    return [Risk(delta, dv01, gamma, gains=row) for delta, dv01, gamma, row in found]


def position_risk(
    price: Price, bumped: BumpedMarkets | None, with_slopes: bool, keep_going: bool, messages: Messages
) -> Risk:
    """Long or short. Without `bumped` there is no market. To `keep_going`, a scenario that fails has a gain of NaN."""
    method = method_of(price)
    if bumped is None:
        risk = _model_risk(cast(UnderModel, method), None, Risk(), _steps(method))
    elif method is None:
        (risk,) = linear_risks(Holdings.of(price.product.value), bumped, with_slopes)
    else:
        risk = _by_revaluation(method, bumped, with_slopes, keep_going)
    for warning in risk.warnings:
        messages.warn(warning)
    if isinstance(method, UnderModel):
        _note_what_stands_still(method, bumped, with_slopes, messages)
    return risk.scaled(price.product.terms.sign)


def _note_what_stands_still(
    method: UnderModel, bumped: BumpedMarkets | None, with_slopes: bool, messages: Messages
) -> None:
    model = method.calibration.layout.model_type
    if method.calibration.given and bumped:
        still = " and its own curve" * (model.makes_curve and not method.calibration.stages)
        messages.note(f"{model.name}'s given parameters{still} stay fixed as the market moves.")
    if bumped and not method.calibration.stages and any(scenario.vols for scenario in bumped.scenarios):
        messages.warn(f"all of {model.name}'s parameters are given, so the scenarios' shifts of vols have no effect.")
    if with_slopes and not method.engine.is_smooth:
        same = "random numbers" if "paths" in method.engine.options_used else "lattice"
        messages.note(f"risk is by wide steps, on the same {same}. Gamma and small sensitivities carry noise.")


def _by_revaluation(method: Method, bumped: BumpedMarkets, with_slopes: bool, keep_going: bool) -> Risk:
    gains, faults, today = [], [], method.value_in(bumped.market) if bumped.scenarios else 0.0
    for scenario in bumped.scenarios:
        market = bumped.scenario(scenario)
        try:
            gains.append(method.under(scenario).value_in(market) - today)
        except RatecliError as error:
            if not keep_going:
                raise scenario.blamed(error) from None
            gains.append(np.nan)
            faults.append(str(scenario.blamed(error)))
    risk = Risk(gains=floats(gains), warnings=tuple(faults))
    if not with_slopes:
        return risk
    steps, cap = _steps(method), CapBumps.of(method, bumped)
    for_delta, for_gamma = (cap.for_delta, cap.for_gamma) if cap else (bumped, bumped)
    today, up, down = method.values_near(
        [bumped.market, *(for_gamma.parallel(side * steps.gamma) for side in (1, -1))]
    ).tolist()
    risk = risk._replace(delta=_delta(method, for_delta, steps), gamma=(up + down - 2 * today) / steps.gamma**2)
    revalued = (up - down) / (2 * steps.gamma)
    if isinstance(method, UnderModel):
        found = _model_risk(method, bumped, risk, steps)
        if steps is _SMOOTH and _differs(found, revalued, _SUSPECT):
            found = _model_risk(method, bumped, risk._replace(delta=_delta(method, bumped, _WIDE)), _WIDE)
        risk = _checked(found, revalued, steps.agreement, _UNSTABLE, steps.gamma)
    elif isinstance(method, AtVols):
        risk = _vol_risk(method, bumped, today, risk)
        if cap:
            up, down = method.values_near([cap.otherwise.parallel(side * steps.gamma) for side in (1, -1)]).tolist()
            risk = _checked(risk, (up - down) / (2 * steps.gamma), cap.AGREEMENT, cap.doubt, steps.gamma)
    warnings = (*risk.warnings, *_of_flat_smiles(risk, method.product.index, bumped))
    return risk._replace(dv01=float(cast(Array, risk.delta).sum()), warnings=warnings)


def _of_flat_smiles(risk: Risk, index: Index, bumped: BumpedMarkets) -> list[str]:
    if risk.vega is None or not bumped.market.swaption_vols(index):
        return []
    flat = bumped.market.smiles(index).flat_among({bumped.vols[column].quote for column in np.flatnonzero(risk.vega)})
    return [
        f"SABR finds the {quote.expiry}x{quote.tenor} smile flat, where its fit may have a kink, so doubt the vegas "
        "to it and their sum. Use a scenario that shifts the vols, or remove that smile."
        for quote in flat[:1]
    ]


def _differs(risk: Risk, revalued: float, share: float) -> bool:
    delta = cast(Array, risk.delta)
    return bool(abs(delta.sum() - revalued) > share * np.abs(delta).sum() + 1e-9)


def _checked(risk: Risk, revalued: float, agreement: float, doubt: str, step: float) -> Risk:
    """Against the parallel shift that gave the gamma."""
    if risk.delta is None or not _differs(risk, revalued, agreement):
        return risk
    warning = f"the deltas sum to {risk.delta.sum():,.2f}, yet a shift of ±{step:g}bp " + doubt.format(revalued)
    return risk._replace(warnings=(*risk.warnings, warning))


def _steps(method: Method | None) -> _Steps:
    if not isinstance(method, UnderModel):
        return _SMOOTH
    if not method.engine.is_smooth:
        return _ROUGH
    return _SMOOTH if method.product.contract.exercise else _WIDE


def _delta(method: Method, bumped: BumpedMarkets, steps: _Steps) -> Array:
    product = method.product
    # Quoted vols are of options that may end later than the trade, and a lognormal one depends on its forward.
    sees_all = method.calibration.layout.model_type.sees_whole_curve if isinstance(method, UnderModel) else False
    reach = np.inf if sees_all or isinstance(method, AtVols) else product.horizon + 0.05
    columns, delta = (
        bumped.quotes_within({*product.index.curves, *product.projection.curve_names}, reach),
        np.zeros(len(bumped.jacobian.quotes)),
    )
    ups = [bumped.along_quote(column, steps.quote) for column in columns]
    is_central = steps.is_central or not product.contract.exercise
    downs = [bumped.along_quote(column, -steps.quote) for column in columns] if is_central else [bumped.market]
    values = method.values_on_curves([*ups, *downs])
    delta[columns] = (values[: len(ups)] - values[len(ups) :]) / (steps.quote * (1 + is_central))
    return delta


def _vol_risk(method: AtVols, bumped: BumpedMarkets, today: float, risk: Risk) -> Risk:
    product = method.product
    if given := product.given_vols():
        if not product.strips.variance_time.any():
            return risk
        strips = product.strips
        normal = strips.convert(given.values[:1], given.vol_type, NORMAL)[strips.owner]
        up, down = (product.npv_at(Vols(NORMAL, np.maximum(normal + side * 1e-7, 0.0))) for side in (1, -1))
        return risk._replace(own_vega=(up - down) * BASIS_POINT / (1e-7 + min(float(normal[0]), 1e-7)))
    vega = np.zeros(len(bumped.vols))
    for column in bumped.vol_columns(product.quotes_behind(bumped.market)):
        market, step = bumped.along_vol(column, product.index.name)
        vega[column] = (method.value_in(market) - today) / step
    return risk._replace(vega=vega)


def _model_risk(method: UnderModel, bumped: BumpedMarkets | None, risk: Risk, steps: _Steps) -> Risk:
    calibration, market = method.calibration, bumped.market if bumped else None
    declared = {parameter.name: parameter for parameter in calibration.layout.parameters if parameter.shape != "whole"}
    given = [name for name in declared if name in calibration.given]
    inside = [name for name in given if calibration.values[name] not in declared[name].domain]
    slopes = dict(zip(inside, np.eye(len(inside)), strict=True))
    if bumped and calibration.stages:
        from ratecli.risk.refits import parameter_slopes

        slopes = parameter_slopes(calibration, bumped, inside)
    # Fitted steps are many, and one side does for each.
    moved = {
        name: _either_side(declared[name], calibration.values[name], steps, "[" not in name or name in given)
        for name in slopes
    }
    changes = [(name, value) for name, pair in moved.items() for value in pair if value != calibration.values[name]]
    values = (
        method.values_at(
            [(calibration.values, market), *(({**calibration.values, name: value}, market) for name, value in changes)]
        )
        if changes
        else floats([0.0])
    )
    gains, total = dict(zip(changes, values[1:] - values[0], strict=True)), floats(0.0)
    for name, (low, high) in moved.items():
        total = total + (gains.get((name, high), 0.0) - gains.get((name, low), 0.0)) / (high - low) * slopes[name]
    if bumped and calibration.stages and risk.delta is not None:
        total = total + np.zeros(len(risk.delta) + len(bumped.vols) + len(inside))
        by_quote, vega, total = np.split(total, np.cumsum([len(risk.delta), len(bumped.vols)]))
        risk = risk._replace(delta=risk.delta + by_quote, vega=vega if vega.any() else None)
    found = dict(zip(inside, np.atleast_1d(total).tolist(), strict=False))
    return risk._replace(parameters={name: found.get(name) for name in given}, model=calibration.layout.name)


def _either_side(parameter: Parameter, value: float, steps: _Steps, is_central: bool) -> tuple[float, float]:
    """Two values within its domain; one of them is today's, unless the difference is central."""
    lowest, highest = parameter.domain
    step = min(steps.parameter * parameter.resolution, max(value - lowest, highest - value) / 2)
    high = value + step if value + step < highest else value
    takes_low = (is_central or steps.is_central or high == value) and value - step > lowest
    return value - step * takes_low, high
