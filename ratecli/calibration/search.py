"""The search for the best fit.

Local minima lie along parameters such as mean reversion, while the others enter almost linearly. So the
search walks along each such parameter, settles the others with a few Gauss–Newton steps, and then polishes
the lowest dips of that profile.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from ratecli.calibration.descent import Solution, polish, settle
from ratecli.calibration.problem import Problem, Trial, Unknown
from ratecli.models.base import Values
from ratecli.numerics.arrays import Array, floats

_DIPS_POLISHED = 3
_MOST_STOPS = 40
_OUT_OF_SCALE = 3.0
# A rough minimum within this factor of the lowest is polished too.
_RIVAL = 1.6
# A search that gains less than this share over a whole round of iterations has converged.
_STALLED = 1e-3
# Iterations after which a search counts as creeping.
_PATIENCE = 30
# Relative differences in the sum of squares below this are noise.
_SAME_COST = 1e-9
# Errors this small, in squared basis points, are an exact fit.
_EXACT = 1e-12


def search(problem: Problem, iterations: int, guessed: bool) -> list[Solution]:
    """The local minima found, the best first."""
    start = {unknown.name: unknown.start for unknown in problem.unknowns}
    if len(start) == problem.target.size and all(unknown.parameter.is_vol for unknown in problem.unknowns):
        # A vol for each quote: where they can all be met, Newton's method meets them.
        solution = settle(problem, start, 1e-13)
        if solution.cost < _EXACT:
            return [replace(solution, converged=True)]
    if problem.penalty and (plain := _without_steps(problem, problem.penalty.names)).unknowns:
        # The penalty keeps the steps near 1, so the best fit without them is in the right valley.
        best = search(plain, iterations, guessed)[0]
        return [descend(problem, best.values, iterations)]
    rough = problem.roughly()
    start = _vols_to_scale(rough, start)
    starts = [dip.values for dip in _dips(rough, start)]
    if rough.target is not problem.target and not starts:
        starts, guessed = [polish(rough, start, 2 * _PATIENCE, 1e-4).values], False
    elif rough.target is not problem.target:
        # Many dips lead to one minimum, which the cheap problem finds out.
        polished = [
            settle(rough, each) if len(starts) == 1 else polish(rough, each, _PATIENCE, 1e-6, is_rough=True)
            for each in starts
        ]
        starts = [each.values for each in _distinct(problem, polished)]
    if guessed or not starts:
        starts.insert(0, {unknown.name: unknown.start for unknown in problem.unknowns} if guessed else start)
    if len(problem.target.parts) > 1 and len(starts) > 1 and not guessed:
        # A curve leaves flat valleys, and each step along one reprices every option. So only the lowest is followed.
        lowest, *others = sorted((settle(problem, values) for values in starts), key=lambda solution: solution.cost)
        return [descend(problem, lowest.values, iterations), *others]
    found = [descend(problem, values, iterations) for values in starts]
    return sorted(found, key=lambda solution: solution.cost * (1 + _SAME_COST * (not solution.converged)))


def _without_steps(problem: Problem, steps: Collection[str]) -> Problem:
    for unknown in problem.unknowns:
        if unknown.name in steps:
            problem = problem.holding(unknown.name, unknown.start)
    return replace(problem, penalty=None)


def _vols_to_scale(problem: Problem, start: dict[str, float]) -> dict[str, float]:
    """From vols that are out by a large factor, the other parameters would be bent to make up for it."""
    quoted = problem.target.normal_vols
    if not quoted.all() or problem.layout.model_type.makes_curve:
        return start
    with np.errstate(all="ignore"):
        factor = float(np.median(quoted / problem.target.compare(problem.model({**problem.held, **start})).model))
    if not (np.isfinite(factor) and factor > 0 and abs(math.log(factor)) > math.log(_OUT_OF_SCALE)):
        return start
    vols = (unknown for unknown in problem.unknowns if unknown.parameter.is_vol)
    return start | {u.name: min(max(u.start * min(factor, 100.0), u.low), u.high) for u in vols}


def _distinct(problem: Problem, solutions: list[Solution]) -> list[Solution]:
    """The best, and those others that are elsewhere and could overtake it."""
    kept: list[Solution] = []
    for solution in sorted(solutions, key=lambda each: each.cost):
        point = problem.point(problem.ordered(solution.values))
        is_new = all(not np.allclose(point, problem.point(problem.ordered(k.values)), 0.1, 0.3) for k in kept)
        if not kept or (is_new and solution.cost < _RIVAL * kept[0].cost):
            kept.append(solution)
    return kept


def descend(problem: Problem, start: Values, iterations: int) -> Solution:
    # A grid's own error hides any smaller gain.
    tolerance = 1e-4 if problem.layout.model_type.bonds_on_grid else 1e-10
    solution = polish(problem, start, min(iterations, _PATIENCE), tolerance)
    scanned = [unknown for unknown in problem.unknowns if unknown.parameter.scan]
    for done in range(_PATIENCE, iterations, _PATIENCE):
        if solution.converged:
            break
        if done == _PATIENCE and len(scanned) == 1:
            solution = _along_valley(problem, scanned[0], solution)
        elif len(scanned) > 1 and problem.target.name == "curve":
            solution = _along_valleys(problem, scanned, solution)
            continue
        before, solution = solution, polish(problem, solution.values, min(_PATIENCE, iterations - done), tolerance)
        # A valley may fall for ever, by less and less. The diagnostics then report its parameters as weak.
        if solution.cost > (1 - _STALLED) * before.cost:
            solution = replace(solution, converged=True)
    return replace(solution, values=problem.ordered(solution.values))


def _along_valley(problem: Problem, along: Unknown, start: Solution) -> Solution:
    """Gauss–Newton creeps along a curved valley, such as κθ = constant. A search on its floor does not."""
    from scipy.optimize import minimize_scalar

    stops = sorted({along.low, along.high, *_stops(along)})
    tried = [start]

    def floor(value: float) -> float:
        nearest = min(tried, key=lambda solution: abs(solution.values[along.name] - value))
        tried.append(settle(problem.holding(along.name, float(value)), nearest.values, tolerance=1e-10))
        return min(tried[-1].cost, 1e200)

    here, lowest = start.values[along.name], floor(start.values[along.name])
    ends = []
    for side in ([stop for stop in reversed(stops) if stop < here], [stop for stop in stops if stop > here]):
        # Walk on until the floor rises again.
        end, level = here, lowest
        for end in side:
            if level < (level := floor(end)):
                break
        ends.append(end)
    minimize_scalar(floor, bounds=ends, method="bounded", options={"xatol": 1e-7 * (ends[1] - ends[0])})
    return min(tried, key=lambda solution: solution.cost)


def _along_valleys(problem: Problem, scanned: list[Unknown], start: Solution) -> Solution:
    """The same in several speeds at once, by variable projection: a curve is nearly linear in all else."""
    from scipy.optimize import least_squares

    tried, (low, high) = [start], problem.bounds
    is_speed = np.array([unknown in scanned for unknown in problem.unknowns])

    @cache
    def floor(*point: float) -> Trial:
        held = problem
        for unknown, coordinate in zip(scanned, point, strict=True):
            held = held.holding(unknown.name, unknown.value(coordinate))
        tried.append(settle(held, min(tried, key=lambda solution: solution.cost).values, tolerance=1e-5))
        return problem.at(problem.point(tried[-1].values))

    def slopes(point: Array) -> Array:
        trial = floor(*point)
        is_free = ~is_speed & (trial.point > low) & (trial.point < high)
        speeds, others = trial.jacobian[:, is_speed], trial.jacobian[:, is_free]
        return floats(speeds - others @ np.linalg.lstsq(others, speeds)[0])

    with np.errstate(all="ignore"):
        first, bounds = problem.point(start.values)[is_speed], (low[is_speed], high[is_speed])
        result = least_squares(
            lambda at: floor(*at).residuals, first, slopes, bounds, ftol=_STALLED, max_nfev=_PATIENCE
        )
    return replace(min(tried, key=lambda solution: solution.cost), converged=result.status > 0)


def _stops(along: Unknown) -> list[float]:
    stops = [float(value) for value in along.parameter.scan if along.low <= value <= along.high]
    return stops if len(stops) >= 3 else np.linspace(along.low, along.high, 5).tolist()


def _dips(problem: Problem, start: Values) -> list[Solution]:
    """The lowest local minima over the stops of the scanned parameters."""
    scanned = [unknown for unknown in problem.unknowns if unknown.parameter.scan]
    grids = [_stops(unknown) for unknown in scanned]
    # With many factors the whole grid is too much, and its diagonal must do.
    is_whole = math.prod(map(len, grids)) <= _MOST_STOPS
    positions = product(*(range(len(grid)) for grid in grids)) if is_whole else ((n,) * len(grids) for n in range(3))
    profile: dict[tuple[int, ...], Solution] = {}
    for position in positions if scanned else ():
        held = problem
        for unknown, grid, stop in zip(scanned, grids, position, strict=True):
            held = held.holding(unknown.name, grid[stop])
        profile[position] = settle(held, start)

    def is_dip(position: tuple[int, ...]) -> bool:
        neighbours = (other for other in profile if sum(abs(a - b) for a, b in zip(other, position, strict=True)) == 1)
        return all((profile[position].cost, position) < (profile[other].cost, other) for other in neighbours)

    finite = [position for position, solution in profile.items() if np.isfinite(solution.cost)]
    ranked = sorted(finite, key=lambda position: (not is_dip(position), profile[position].cost))
    # Along one parameter the stops are close, and every minimum shows as a dip. Along several it may not.
    return [profile[position] for position in ranked if len(scanned) > 1 or is_dip(position)][
        : _DIPS_POLISHED + (len(scanned) > 1)
    ]
