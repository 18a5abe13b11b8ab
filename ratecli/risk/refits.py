"""How fitted parameters follow the market: their slopes from the calibration's Jacobian, and refits for large moves.

At a best fit the gradient Jᵀr is zero. It stays zero as a quote moves, which gives the parameters' slopes. Where
the fit is not exact, the change in J counts too.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import cast

import numpy as np

from ratecli.calibration.descent import polish, settle
from ratecli.calibration.problem import RESIDUAL_SCALE, Problem, Trial
from ratecli.calibration.record import CalibrationRecord, Stage
from ratecli.errors import NumericalError
from ratecli.market.market import Market
from ratecli.models.base import Values
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.parameters import Parameter
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record
from ratecli.risk.bumped_markets import QUOTE_NUDGE, BumpedMarkets

# A fit whose squared errors, in basis points, sum to less than this is exact.
_EXACT = 1e-6
# Steps over which a change in the Jacobian shows: in basis points of a quote, and in a parameter's resolutions.
_QUOTE_STEP, _PARAMETER_STEP = 0.05, 1e-3
_ITERATIONS = 200


@record
class Slopes:
    """Of a stage's exports, a row each: by curve quote, by vol quote, and by each parameter that it held."""

    by_quote: Array
    by_vol: Array
    by_held: dict[str, Array]


def parameter_slopes(calibration: CalibrationRecord, bumped: BumpedMarkets, given: list[str]) -> dict[str, Array]:
    """By parameter that can move: its slopes to the curve quotes, the vol quotes and those `given`, end to end."""
    counts = len(bumped.jacobian.quotes), len(bumped.vols)
    slopes = dict(zip(given, np.eye(len(given), sum(counts) + len(given), sum(counts)), strict=True))
    for stage in calibration.stages:
        key = "slopes", *(name for name in stage.problem.held if name in slopes)
        if key not in stage.memo:
            stage.memo[key] = _slopes(stage, bumped, key[1:])
        found = cast(Slopes, stage.memo[key])
        rows = np.hstack([found.by_quote, found.by_vol, np.zeros((len(stage.exports), len(given)))])
        rows += sum(np.outer(column, slopes[name]) for name, column in found.by_held.items())
        slopes |= {name: row for name, row in zip(stage.exports, rows, strict=True) if row.any()}
    return slopes


def _slopes(stage: Stage, bumped: BumpedMarkets, inputs: Collection[str]) -> Slopes:
    problem, values = stage.problem, stage.values
    for unknown in problem.unknowns:
        if values[unknown.name] in (unknown.low, unknown.high):
            problem = problem.holding(unknown.name, values[unknown.name])
    # Slopes need the bottom of the valley, which a search leaves once the cost is flat.
    here, index = problem.at(problem.point(settle(problem, values, 1e-13).values)), problem.index
    jacobian, is_exact = here.jacobian, here.cost < _EXACT

    def pull(moved: Trial, step: float) -> Array:
        """The change in the gradient, per unit."""
        if not np.isfinite(moved.cost):
            raise NumericalError(
                f"{problem.layout.name}'s fit fails beside its best parameters", "Give them with --param."
            )
        bend = 0.0 if is_exact else (moved.jacobian - jacobian).T @ here.residuals
        return floats(jacobian.T @ (moved.residuals - here.residuals) + bend) / step

    hessian = jacobian.T @ jacobian + (0.0 if is_exact else _curvature(problem, here))
    by_quote, by_vol = (np.zeros((len(here.point), len(each))) for each in (bumped.jacobian.quotes, bumped.vols))
    model_type = problem.layout.model_type
    reach = np.inf if stage.sees_whole_curve or model_type.sees_whole_curve else problem.target.horizon + 0.05
    # Other models' prices have too much rounding for the smaller step.
    step = QUOTE_NUDGE if is_exact and issubclass(model_type, GaussianModel) else _QUOTE_STEP
    for column in bumped.quotes_within(index.curves, reach):
        by_quote[:, column] = pull(_in(problem, stage, bumped.along_quote(column, step)).at(here.point), step)
    if columns := bumped.vol_columns(stage.quotes(bumped.market)):
        markets, steps = zip(*(bumped.along_vol(column, index.name) for column in columns), strict=True)
        changes = problem.target.normal_vols - stage.normal_vols_in(markets)
        by_vol[:, columns] = here.target_jacobian.T @ changes.T * (RESIDUAL_SCALE / floats(steps))
    by_held, declared = {}, {parameter.name: parameter for parameter in problem.layout.parameters}
    for name in inputs:
        step = _step_in(declared[name], values[name], _PARAMETER_STEP)
        by_held[name] = pull(problem.holding(name, values[name] + step).at(here.point), step)
    # From the search's coordinates to the exports' own units. What the quotes cannot see stays where it is.
    units = np.zeros((len(stage.exports), len(here.point)))
    for column, (unknown, x) in enumerate(zip(problem.unknowns, here.point.tolist(), strict=True)):
        if unknown.name in stage.exports:
            units[stage.exports.index(unknown.name), column] = unknown.value_per_coordinate(x)
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    response = -(units / norms) @ np.linalg.pinv(hessian / np.outer(norms, norms), 1e-10) / norms
    return Slopes(response @ by_quote, response @ by_vol, {name: response @ each for name, each in by_held.items()})


def _curvature(problem: Problem, here: Trial) -> Array:
    """Σ r·∇²r. Along a flat valley it is most of the Hessian, so it takes central differences."""
    low, high = problem.bounds
    rows = []
    for nudge in _PARAMETER_STEP * np.eye(len(here.point)):
        up, down = (problem.at(np.clip(here.point + side * nudge, low, high)) for side in (1, -1))
        rows.append((up.jacobian - down.jacobian).T @ here.residuals / (up.point - down.point).sum())
    bends = floats(rows).reshape(len(rows), len(rows))
    return (bends + bends.T) / 2


def _step_in(parameter: Parameter, value: float, resolutions: float) -> float:
    """Upwards, unless that would leave the domain."""
    step = parameter.resolution * resolutions
    return step if value + step <= parameter.domain[1] else -step


def _in(problem: Problem, stage: Stage, market: Market) -> Problem:
    return replace(problem, index=market.indexes[problem.index.name], target=stage.target_in(market))


def refitted(calibration: CalibrationRecord, market: Market, is_near: bool) -> Values:
    """The parameters in another market. Each search starts from today's, and so stays in today's valley."""
    found: dict[str, float] = {}
    for stage in calibration.stages:
        inputs = {name: value for name, value in found.items() if name in stage.problem.held}
        key = id(market), *inputs.items()
        if key not in stage.memo:
            stage.memo[key] = _refit(
                replace(_in(stage.problem, stage, market), held={**stage.problem.held, **inputs}), stage, is_near
            )
        found |= {name: cast(Values, stage.memo[key])[name] for name in stage.exports}
    return {**calibration.values, **found}


def _refit(problem: Problem, stage: Stage, is_near: bool) -> Values:
    values = stage.values
    if not is_near:
        problem = problem.above_floors()
        values = {**values, **{u.name: max(values[u.name], u.low) for u in problem.unknowns}}
        solution = polish(problem, values, _ITERATIONS, 1e-4 if problem.layout.model_type.bonds_on_grid else 1e-8)
        if not solution.converged:
            raise NumericalError(
                f"the fit of {problem.layout.name} did not converge", "Give a smaller shift, or --param."
            )
        values = solution.values
    # A search stops once the cost is flat. A second difference needs the parameters' last digits too.
    return settle(problem, values, 1e-13).values
